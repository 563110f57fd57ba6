"""For immutable values that check and tidy their arguments."""


def set_fields(value: object, **fields: object) -> None:
    """Give a frozen value its fields, while it is being made."""
    for name, content in fields.items():
        object.__setattr__(value, name, content)
