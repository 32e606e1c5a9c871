"""What any part may have to tell the caller."""

from pydantic import BaseModel, Field


class BandWarning(BaseModel):
    """Something that the caller should know before trusting the band."""

    code: str = Field(description="Stable, for programs.")
    message: str = Field(description="What was found, and what to do about it.")
