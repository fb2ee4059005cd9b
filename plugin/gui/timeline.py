"""Each target's window and visit, by sortie and in the order flown."""

from __future__ import annotations

from datetime import datetime
from html import escape

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QModelIndex, QRect, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from qgis.PyQt.QtWidgets import (
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
)

from ..catalogue import without_flags
from ..engine.client import Message
from ..i18n import tr
from .widgets import distance

RED = QColor(225, 45, 50)
_WINDOW = QColor(90, 140, 165, 90)
_BAR_COLUMN = 2
_ROW = Qt.ItemDataRole.UserRole


class Timeline(QTreeWidget):
    """A group for the missed, one for each sortie, and one for those set aside."""

    targets_chosen = pyqtSignal(list)  # their indices
    sortie_chosen = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self._bars = _Bars(self)
        self.setColumnCount(3)
        self.setItemDelegateForColumn(_BAR_COLUMN, self._bars)
        self.setIndentation(12)
        self.setMinimumHeight(60)
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setWordWrap(True)
        self.header().sectionResized.connect(self.scheduleDelayedItemsLayout)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.itemSelectionChanged.connect(self._chosen)

    def show_plan(self, summary: Message, colours: list[QColor]) -> None:
        self.clear()
        rows = self._bars.rows = summary["targets"]
        times = [sortie[end] for sortie in summary["sorties"] for end in ("launch", "landing")]
        first, last = (pick(times, key=datetime.fromisoformat, default=None) for pick in (min, max))
        self._bars.span, self._bars.colours = (_seconds(first) or 0, _seconds(last) or 1), colours
        span = f"{clock(first)[:5]} – {clock(last)[:5]}" if first else ""
        self.setHeaderLabels([tr("Target"), tr("Visit"), span])
        self.headerItem().setToolTip(
            _BAR_COLUMN, tr("The bar is the target's window, and the dot is its visit.")
        )
        self.headerItem().setTextAlignment(_BAR_COLUMN, Qt.AlignmentFlag.AlignCenter)

        flown: list[dict[int, str]] = [{} for _ in summary["sorties"]]  # by target, its first visit
        for row in rows:
            for visit in row["visits"]:
                flown[visit["sortie"] - 1].setdefault(row["index"], visit["time"])
        self._add_group(tr("Missed"), [_item(row, tr("Missed")) for row in rows if row["reason"]])
        for number, (sortie, visits) in enumerate(zip(summary["sorties"], flown), 1):
            ordered = sorted(visits.items(), key=lambda each: datetime.fromisoformat(each[1]))
            items = [_item(rows[index] | {"reason": None}, clock(time)) for index, time in ordered]
            self._add_group(_heading(number, sortie, summary), items, number, colours[number - 1])
        words = {"skipped": tr("Skipped"), "flown": tr("Flown")}
        self._add_group(
            tr("Set aside"), [_item(row, words[row["set_aside"]]) for row in rows if row.get("set_aside")]
        )
        longest = max(self.fontMetrics().horizontalAdvance(row["name"]) for row in rows[:500])
        self.setColumnWidth(0, min(max(longest, 40) + 50, 20 * self.fontMetrics().averageCharWidth()))

    def chosen(self) -> list[int]:
        """The indices of the selected targets, with all those of a selected group."""
        items = [
            each
            for item in self.selectedItems()
            for each in (item, *map(item.child, range(item.childCount())))
        ]
        return list(dict.fromkeys(item.data(0, _ROW) for item in items if item.parent()))

    def show_moment(self, share: float | None) -> None:
        """Mark how far the playback is, from 0 at the first launch to 1 at the last landing."""
        self._bars.moment = share
        self.viewport().update()

    def _add_group(
        self, text: str, items: list[QTreeWidgetItem], sortie: int = 0, colour: QColor | None = None
    ) -> None:
        if not items:
            return
        group, font, swatch = QTreeWidgetItem(self, [text]), self.font(), QPixmap(10, 10)
        font.setBold(True)
        group.setFont(0, font)
        group.setData(0, _ROW, sortie)
        group.setFirstColumnSpanned(True)
        group.setSizeHint(0, QSize(0, (1 + text.count("\n")) * self.fontMetrics().lineSpacing() + 6))
        if colour is not None:
            swatch.fill(colour)
            group.setIcon(0, QIcon(swatch))
        group.addChildren(items)
        group.setExpanded(True)

    def _chosen(self) -> None:
        self.targets_chosen.emit(self.chosen())
        if (item := self.currentItem()) and (sortie := (item.parent() or item).data(0, _ROW)):
            self.sortie_chosen.emit(sortie)


def _heading(number: int, sortie: Message, summary: Message) -> str:
    """A result that an earlier release kept has only the times."""
    title = tr("Sortie {number} at {time}").format(number=number, time=clock(sortie["launch"])[:5])
    if any(each["drone"] > 1 for each in summary["sorties"]):
        title += tr(", drone {drone}").format(**sortie)
    title += tr(" from {site}").format(**sortie) if sortie.get("site") else ""
    facts = [tr("{battery:.0%} battery").format(**sortie)] if sortie.get("battery") else []
    facts += (
        [tr("{distance} out").format(distance=distance(sortie["farthest_m"]))]
        if "farthest_m" in sortie
        else []
    )
    facts += [tr("{photos:,} photos").format(**sortie)] if sortie.get("photos", 0) > 1 else []
    return f"{title}\n{', '.join(facts)}".strip()


class _Bars(QStyledItemDelegate):
    def __init__(self, parent: Timeline) -> None:
        super().__init__(parent)
        self.rows: list[Message] = []
        self.colours: list[QColor] = []
        self.span = (0.0, 1.0)
        self.moment: float | None = None

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        """Tall enough for the whole of a missed target's reason."""
        room = QRect(0, 0, max(60, self.parent().columnWidth(_BAR_COLUMN) - 10), 0)
        text = option.fontMetrics.boundingRect(room, Qt.TextFlag.TextWordWrap, index.data() or " ")
        return QSize(0, text.height() + 6)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().paint(painter, option, index)
        if not index.parent().isValid() or index.data():
            return
        row, (first, last) = self.rows[index.siblingAtColumn(0).data(_ROW)], self.span
        cell = QRectF(option.rect).adjusted(6, 0, -6, 0)

        def x_at(seconds: float) -> float:
            return cell.left() + cell.width() * min(1, max(0, (seconds - first) / max(1, last - first)))

        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        middle = cell.center().y()
        opens, closes = x_at(_seconds(row["ready"]) or first), x_at(_seconds(row["due"]) or last)
        half = 4 if row["ready"] or row["due"] else 0.5
        painter.fillRect(QRectF(opens, middle - half, max(1, closes - opens), 2 * half), _WINDOW)
        painter.setPen(QPen(QColor("white"), 1))
        for visit in row["visits"]:
            arrives = _seconds(visit["time"]) or first
            left, right = x_at(arrives) - 4, x_at(arrives + row["service_s"]) + 4
            painter.setBrush(self.colours[visit["sortie"] - 1])
            painter.drawRoundedRect(QRectF(left, middle - 4, right - left, 8), 4, 4)
        if self.moment is not None:
            x = cell.left() + cell.width() * self.moment
            painter.fillRect(QRectF(x - 0.5, cell.top(), 1, cell.height()), option.palette.text())
        painter.restore()


def _item(row: Message, when: str) -> QTreeWidgetItem:
    reason = without_flags(row["reason"] or "")
    item = QTreeWidgetItem([row["name"], when, reason])
    item.setData(0, _ROW, row["index"])
    lines = [row["name"], reason] if reason else [row["name"]]
    ends = {"ready": tr("Not before"), "due": tr("Not after")}
    lines += [f"{word} {clock(row[end])}" for end, word in ends.items() if row[end]]
    if row.get("pinned"):
        item.setIcon(1, QgsApplication.getThemeIcon("/mActionPinLabels.svg"))
        lines.append(tr("Pinned"))
    for column in range(3):
        item.setToolTip(column, "<qt>" + "<br>".join(map(escape, lines)))
        if reason:
            item.setForeground(column, RED)
    return item


def clock(time: str | None) -> str:
    return time[11:19] if time else ""


def _seconds(time: str | None) -> float | None:
    return datetime.fromisoformat(time).timestamp() if time else None
