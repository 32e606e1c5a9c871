"""The ways in which a band can be refused. Any other exception from the engine is a bug."""


class EngineError(Exception):
    """A refusal whose message tells the caller what to change."""


class OptionError(EngineError):
    """The request has the wrong shape, whatever its values. `field` names the culprit."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


class DataError(EngineError):
    """These data cannot support a band. `code` is stable, for programs."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
