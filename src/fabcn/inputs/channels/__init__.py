"""Complete realisations of the four links. Start at `realisations`."""
