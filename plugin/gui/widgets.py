"""Small parts that the panel's views share."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qgis.core import QgsApplication
from qgis.gui import QgsMessageViewer
from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtGui import QResizeEvent
from qgis.PyQt.QtWidgets import (
    QFrame,
    QGridLayout,
    QLabel,
    QMenu,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from ..i18n import tr

_TINTS = {"info": "42,127,184", "warning": "235,160,0", "error": "225,45,50"}


class Notice(QFrame):
    """A message that stays until it is closed, never read as markup. A long one opens whole in a window."""

    def __init__(self, most_lines: int) -> None:
        super().__init__()
        self._most_lines, self._text = most_lines, ""
        self.kind = ""
        self.body = plain_label()
        self.body.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.body.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.more, close = QToolButton(), QToolButton()
        self.more.setText(tr("Read all…"))
        self.more.clicked.connect(self._show_all)
        close.setIcon(QgsApplication.getThemeIcon("/mIconClose.svg"))
        close.setAutoRaise(True)
        close.setToolTip(tr("Close this message"))
        close.clicked.connect(self.hide)
        layout = QGridLayout(self)
        layout.setContentsMargins(6, 3, 0, 3)
        layout.setSpacing(0)
        layout.addWidget(self.body, 0, 0)
        layout.addWidget(close, 0, 1, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self.more, 1, 0, Qt.AlignmentFlag.AlignLeft)
        self.hide()

    def say(self, text: str, kind: str = "info") -> None:
        self.kind, self._text = kind, text
        self.setStyleSheet(tinted("Notice", kind) + " QLabel { background: transparent }")
        self.setVisible(bool(text))
        self._fit()

    def text(self) -> str:
        return "" if self.isHidden() else self._text

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """Measured on the label as the theme has styled it. What does not fit ends in an ellipsis."""
        self.layout().activate()
        self.body.setMinimumHeight(0)
        width, shown = max(self.body.width(), 120), self._text[:1000]
        most = (self._most_lines + 0.5) * self.body.fontMetrics().lineSpacing()
        self.body.setText(shown)
        while self.body.heightForWidth(width) > most and len(shown) > 20:
            shown = shown[: int(0.93 * len(shown))]
            self.body.setText(shown.rpartition(" ")[0] + "…")
        self.body.setFixedHeight(self.body.heightForWidth(width))
        self.more.setVisible(shown != self._text)

    def _show_all(self) -> None:
        show_text(self, self._text)


def show_text(parent: QWidget, text: str) -> None:
    window = QgsMessageViewer(parent.window())
    window.setTitle(tr("Flight Planner"))
    window.setMessageAsPlainText(text.replace("\n", "\n\n"))
    window.resize(640, 440)
    window.show()


def tinted(selector: str, kind: str) -> str:
    """Translucent, to suit light and dark themes."""
    tint = _TINTS[kind]
    return f"{selector} {{ background: rgba({tint},35); border: none; border-left: 3px solid rgb({tint}) }}"


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def tool_button(text: str, icon: str, hint: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(hint)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def add_menu(button: QToolButton, entries: Mapping[str, Callable[[], None]], first_on_click: bool) -> None:
    menu = QMenu(button)
    for text, action in entries.items():
        menu.addAction(text).triggered.connect(lambda _checked=False, action=action: action())
    button.setMenu(menu)
    modes = QToolButton.ToolButtonPopupMode
    button.setPopupMode(modes.MenuButtonPopup if first_on_click else modes.InstantPopup)
    if first_on_click and entries:
        button.clicked.connect(menu.actions()[0].trigger)


def distance(metres: float) -> str:
    if metres < 1000:
        return f"{metres:.0f} m"
    return f"{QLocale().toString(metres / 1000, 'f', 2 if metres < 100_000 else 0)} km"


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02}"
