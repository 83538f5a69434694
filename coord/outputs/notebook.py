"""A page as a notebook displays it."""

from html import escape


class InlinePage:
    """Shown in a frame of its own, so that its styles and scripts stay apart from the notebook's."""

    def __init__(self, _page: str, _title: str) -> None:
        self._page, self._title = _page, _title

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="{escape(self._title)}" sandbox="allow-scripts" style="width:100%;height:640px;border:0" '
            f'srcdoc="{escape(self._page)}"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<Map of {self._title!r}>"
