"""How much of the queue and of the store one key may hold."""

from dataclasses import dataclass

from workers.settings import Settings


@dataclass(frozen=True)
class Room:
    """What a submission wants of something limited, and the bounds that submit.lua holds it to.

    All keys together stay within `limit`. Each may hold its equal `share`, and more while all
    together stay within `common`. So many idle keys waste little, and no one key shuts out another.
    """

    wanted: int
    limit: int
    share: int
    common: int

    @classmethod
    def of(cls, wanted: int, limit: int, settings: Settings) -> "Room":
        return cls(wanted, limit, share=limit // settings.key_count, common=limit // 2)

    @property
    def most(self) -> int:
        """What a key can hold when the others hold nothing."""
        return max(self.share, self.common)

    @property
    def is_hopeless(self) -> bool:
        return self.wanted > self.most
