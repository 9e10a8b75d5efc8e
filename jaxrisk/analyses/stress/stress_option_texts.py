"""From the NAME=VALUE options of `jaxrisk stress` to its keywords. A ValueError says what was expected."""


def named_values(options: list[str]) -> dict[str, str]:
    """A name may hold an equals sign. NAME==VALUE sets a level, and gives "=VALUE"."""
    values = {}
    for option in options:
        left, _, right = option.rpartition("=")
        name = left.strip("= ")
        value = right.strip()
        if not name or not value:
            raise ValueError(f'is "{option}". Write it as NAME=VALUE.')
        if name in values:
            raise ValueError(f'names "{name}" twice. For several scenarios, write a --plan.')
        values[name] = f"={value}" if left.endswith("=") else value
    return values


def named_days(options: list[str]) -> dict[str, int | str]:
    """A value that is no number stays text, for the plan's check to refuse with the days that it allows."""
    return {name: int(value) if value.isdigit() else value for name, value in named_values(options).items()}
