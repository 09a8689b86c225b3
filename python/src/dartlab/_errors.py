"""What the package raises, and warns of."""


class DartlabError(RuntimeError):
    """The dartlab program is missing, refused the study, or has ended."""


class InputError(DartlabError, ValueError):
    """The study, or a file that it names, is at fault. The message says where, and how to mend it."""


class InfeasibleError(DartlabError):
    """The market cannot clear. The message names the hour, and the buses or lines."""


class DartlabWarning(UserWarning):
    """Something that limits a result, such as a part of a grid that is not modelled."""


def error_for(exit_code: int | None, complaint: str) -> DartlabError:
    kind = {2: InputError, 3: InfeasibleError}.get(exit_code or 0, DartlabError)
    return kind(complaint or f"dartlab ended with code {exit_code}")
