"""Show parameters that a docstring describes together ("lower, upper") as one item, as numpydoc does."""

from itertools import groupby

import griffe


class GroupedParameters(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is None:
            return
        for section in obj.docstring.parsed:
            if isinstance(section, griffe.DocstringSectionParameters):
                groups = groupby(section.value, key=lambda parameter: parameter.description)
                section.value = [joined(list(group)) for _, group in groups]


def joined(group: list[griffe.DocstringParameter]) -> griffe.DocstringParameter:
    """Their types and defaults may differ, and are left to the signature."""
    if len(group) == 1:
        return group[0]
    return griffe.DocstringParameter(", ".join(parameter.name for parameter in group), description=group[0].description)
