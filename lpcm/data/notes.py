"""The record that reading keeps."""

from lpcm._errors import DataWarning, warn


class Notes(list[str]):
    """What reading left out, recoded or assumed."""

    def warn(self, message: str) -> None:
        self.append(message)
        warn(message, DataWarning)


class QuietNotes(Notes):
    """For a trial reading, whose warnings are collected and not issued."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        self.warnings.append(message)
