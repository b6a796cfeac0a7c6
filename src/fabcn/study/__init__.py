"""From a config to datasets: settings, channel sources, the job plan, results, analysis."""
