"""The record that reading keeps."""

from lpcm._errors import DataWarning, warn


class Notes(list[str]):
    """What reading left out, recoded or assumed."""

    def warn(self, message: str) -> None:
        self.append(message)
        warn(message, DataWarning)
