"""What a reader has to say about a file that it accepts."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was read, merged and skipped
    warnings: list[str] = field(default_factory=list)  # what is probably not meant

    def extend(self, other: "Remarks") -> None:
        self.notes += other.notes
        self.warnings += other.warnings
