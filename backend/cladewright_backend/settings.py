"""What the environment may set. Each field is the variable CLADEWRIGHT_ and its name in capitals."""

from typing import Self

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from cladewright.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CLADEWRIGHT_", env_ignore_empty=True, allow_inf_nan=False)

    database_url: str | None = None
    broker_url: str | None = None
    admin_token: SecretStr | None = None
    max_upload_mb: float = Field(default=1000, gt=0)
    slice_seconds: float = Field(default=2, gt=0)
    """How long a worker stays with a young job before the next has its turn."""
    lease_seconds: float = Field(default=20, ge=1)
    """How long a silent worker keeps its task."""

    @classmethod
    def read(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            fault = error.errors()[0]
            reason = fault["msg"].replace("Input should", "it should")
            name = f"CLADEWRIGHT_{str(fault['loc'][0]).upper()}"
            raise InputError(f"{name} cannot be {fault['input']!r}: {reason}.") from None
