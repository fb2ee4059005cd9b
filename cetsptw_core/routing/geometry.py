"""Kernels on points, legs and disks."""

from math import sqrt

from cetsptw_core.jit import Record, kernel

Point = tuple[float, float]


@kernel
def point(node: Record) -> Point:
    """A search node's hitting point."""
    return node.px, node.py


@kernel
def centre(node: Record) -> Point:
    return node.x, node.y


@kernel
def distance(a: Point, b: Point) -> float:
    return sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)


@kernel
def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


@kernel
def nearest_share(a: Point, b: Point, centre: Point) -> float:
    """How far along the leg from a to b, from 0 to 1, it comes nearest to the centre."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    along = (centre[0] - a[0]) * dx + (centre[1] - a[1]) * dy
    return min(1.0, max(0.0, along / (dx * dx + dy * dy + 1e-300)))


@kernel
def gap_squared(a: Point, b: Point, centre: Point) -> float:
    """The squared distance from a leg to a point."""
    x, y = between(a, b, nearest_share(a, b, centre))
    return (x - centre[0]) ** 2 + (y - centre[1]) ** 2


@kernel
def nearest_in_disk(point: Point, centre: Point, radius: float) -> Point:
    away = distance(point, centre)
    return point if away <= radius else between(centre, point, radius / away)


@kernel
def chord(a: Point, b: Point, centre: Point, radius: float) -> tuple[float, float]:
    """The shares of a leg at which it enters and leaves a disk. The first is the greater if it misses."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    cx, cy = centre[0] - a[0], centre[1] - a[1]
    squared = dx * dx + dy * dy
    if squared < 1e-20:
        return (0.0, 1.0) if cx * cx + cy * cy <= radius * radius else (1.0, 0.0)
    spare = radius * radius * squared - (cx * dy - cy * dx) ** 2
    if spare < 0:
        return 1.0, 0.0
    middle, half = (cx * dx + cy * dy) / squared, sqrt(spare) / squared
    return max(0.0, middle - half), min(1.0, middle + half)


@kernel
def good_point(a: Point, b: Point, centre: Point, radius: float) -> tuple[Point, float]:
    """A point on the way from a to b, and its distance. Towards it lies nearly the best point of the disk."""
    start = between(a, b, nearest_share(a, b, centre))
    away = distance(start, centre)
    if away > 2 * radius:  # from afar, the bisector is the better first guess
        to_a = distance(a, centre)
        start = between(a, b, to_a / (to_a + distance(b, centre)))
        away = distance(start, centre)
    return start, away


@kernel
def best_point(a: Point, b: Point, centre: Point, radius: float) -> Point:
    """The point of a disk that makes the way from a to b shortest.

    Unless the leg crosses the disk, it is where a ray reflects off the rim: Newton's method on the angle.
    """
    start, away = good_point(a, b, centre, radius)
    if away <= radius:
        return start
    nx, ny = (start[0] - centre[0]) / away, (start[1] - centre[1]) / away
    for _ in range(8):
        point = (centre[0] + radius * nx, centre[1] + radius * ny)
        per_a, per_b = 1 / (distance(a, point) + 1e-12), 1 / (distance(b, point) + 1e-12)
        ax, ay = (a[0] - point[0]) * per_a, (a[1] - point[1]) * per_a
        bx, by = (b[0] - point[0]) * per_b, (b[1] - point[1]) * per_b
        out_a, out_b = ax * nx + ay * ny, bx * nx + by * ny
        curvature = max(out_a + out_b, 0.0) + radius * (out_a * out_a * per_a + out_b * out_b * per_b)
        turn = min(0.4, max(-0.4, ((ay + by) * nx - (ax + bx) * ny) / (curvature + 1e-12)))
        shrink = 1 / sqrt(1 + turn * turn)
        nx, ny = (nx - turn * ny) * shrink, (ny + turn * nx) * shrink
        if abs(turn) * max(1.0, radius * max(per_a, per_b)) < 0.03:
            break
    return centre[0] + radius * nx, centre[1] + radius * ny


@kernel
def lens_corner(
    toward: Point, first: Point, first_radius: float, second: Point, second_radius: float
) -> Point:
    """The crossing of two rims that is nearer to `toward`. Infinitely far if they do not cross."""
    apart = distance(first, second)
    if not abs(first_radius - second_radius) < apart < first_radius + second_radius:
        return 1e150, 1e150
    ux, uy = (second[0] - first[0]) / apart, (second[1] - first[1]) / apart
    along = (apart * apart + first_radius * first_radius - second_radius * second_radius) / (2 * apart)
    aside = sqrt(max(0.0, first_radius * first_radius - along * along))
    if (toward[1] - first[1]) * ux < (toward[0] - first[0]) * uy:
        aside = -aside
    return first[0] + along * ux - aside * uy, first[1] + along * uy + aside * ux
