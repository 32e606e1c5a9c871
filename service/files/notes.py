"""What the reader assumed or left out. These become the band's first warnings."""

from engine.base.warning import BandWarning


class Notes(list[BandWarning]):
    def add(self, code: str, message: str) -> None:
        """Once only, though a column may be read in two roles."""
        if (note := BandWarning(code=code, message=message)) not in self:
            self.append(note)

    def encoding_assumed(self, page: str) -> None:
        self.add(
            "encoding_assumed",
            f"The file's character set is in doubt, and was taken for {page}. If the names of "
            "columns or groups look wrong, set encoding.",
        )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
