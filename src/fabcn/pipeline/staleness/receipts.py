"""A name like figures/fig5.pdf cannot say what it holds, so its job leaves a receipt.

A result is current if its receipt names today's settings and today's inputs. File times decide
nothing. A dataset holds its own receipt. That of other results is a small file, which also has
their digests, so that it vouches for no others.
"""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fabcn.pipeline.staleness.notes import Note
from fabcn.pipeline.storage.atomic import write_text
from fabcn.pipeline.storage.datasets import read_attribute
from fabcn.pipeline.storage.intermediates import contents, damage_named
from fabcn.pipeline.storage.store import Store
from fabcn.study.digests import digest, file_digest


class Call(NamedTuple):
    """Where a run's config came from."""

    files: str = ""
    flags: str = ""  # of the command line


class Receipt(NamedTuple):
    key: str  # of its settings
    inputs: str  # the digest of their tokens
    token: str  # new each time that it is made
    call: Call
    note: Note | None  # if its job ran a user's code

    @classmethod
    def new(cls, key: str, inputs: Sequence[Path], call: Call, note: Note | None) -> "Receipt":
        return cls(key, tokens_of(inputs), os.urandom(6).hex(), call, note)

    @classmethod
    def from_text(cls, text: str) -> "Receipt":
        fields = json.loads(text)
        note = fields["note"] and Note.from_json(fields["note"])
        return cls(**fields | {"call": Call(*fields["call"]), "note": note})

    def as_text(self) -> str:
        return json.dumps(self._asdict())


def tokens_of(inputs: Sequence[Path]) -> str:
    """Says which making of each file of solves, or of each dataset, this is."""
    return digest(sorted(map(token_of, inputs)))


def token_of(file: Path) -> str:
    if file.suffix == ".npz":
        return contents(file).token
    receipt = receipt_of_dataset(file)
    return receipt.token if receipt else ""


def receipt_of_dataset(file: Path) -> Receipt | None:
    """None if it is missing, or of an earlier format."""
    with damage_named(file):
        text = read_attribute(file, "receipt") if file.exists() else ""
        return Receipt.from_text(text) if text else None


def receipt_of_files(store: Store, outputs: Sequence[Path]) -> Receipt | None:
    """None unless these very files have one."""
    files = [store.readable(output) for output in outputs]
    with suppress(OSError, ValueError, TypeError, LookupError):  # they are simply made again
        text, digests = json.loads(_file_for(store.results, outputs).read_bytes())
        if digests == list(map(file_digest, files)):
            return Receipt.from_text(text)
    return None


def leave_receipt(receipt: Receipt, results: Path, outputs: Sequence[Path]) -> None:
    text = json.dumps([receipt.as_text(), list(map(file_digest, outputs))])
    write_text(_file_for(results, outputs), text, durable=False)


def _file_for(results: Path, outputs: Sequence[Path]) -> Path:
    return results / ".receipts" / f"{digest([output.as_posix() for output in outputs])}.json"
