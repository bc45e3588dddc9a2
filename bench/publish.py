"""Puts the results of the last run into docs/performance.md, and draws its chart."""

import json
import math
import re
from html import escape

from harness import BUILD, ROOT, Result

PAGE = ROOT / "docs" / "performance.md"
CHART = ROOT / "docs" / "performance.svg"


def table(results: list[Result]) -> str:
    lines = ["| job | plymap | beside | which takes | figure | target |", "| --- | --- | --- | --- | --- | --- |"]
    for row in results:
        target = row.target + ("" if row.holds else ": **missed**")
        lines.append(f"| {row.job} | {row.ours} | {row.beside} | {row.theirs} | {row.figure} | {target} |")
    return "\n".join(lines)


def chart(results: list[Result]) -> str:
    """A bar for each speed target, on a logarithmic scale."""
    rows = [(row, row.speedup) for row in results if row.speedup and row.target]
    height = 22 * len(rows) + 60

    def x(ratio: float) -> int:
        return round(590 + 150 * math.log10(ratio))

    parts = [
        f'<rect width="980" height="{height}" fill="white"/>',
        '<text x="590" y="18">times as fast as the peer; | marks the target</text>',
    ]
    for tick in 1, 3, 10, 30, 100:
        parts.append(f'<path d="M{x(tick)} 28V{height - 26}" stroke="#ddd"/>')
        parts.append(f'<text x="{x(tick)}" y="{height - 10}" text-anchor="middle">{tick}</text>')
    for i, (row, ratio) in enumerate(rows):
        y, target = 32 + 22 * i, x(float(row.target.split("x")[0]))
        left, right = sorted([x(1), x(ratio)])
        parts.append(f'<text x="570" y="{y + 12}" text-anchor="end">{escape(row.job)} · {escape(row.beside)}</text>')
        colour = "#7fb2dd" if row.holds else "#e39a82"
        parts.append(f'<rect x="{left}" y="{y}" width="{right - left}" height="16" fill="{colour}"/>')
        parts.append(f'<path d="M{target} {y - 1}v18" stroke="black" stroke-width="2"/>')
        parts.append(f'<text x="{max(right, target) + 6}" y="{y + 12}">{ratio:.3g}</text>')
    start = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 980 {height}" font-family="sans-serif" font-size="12">'
    )
    return "\n".join([start, *parts, "</svg>\n"])


def speed_rows(page: str) -> list[Result]:
    """The rows of the page's tables that say how many times as fast plymap is."""
    rows = re.findall(r"^\| (.*) \| (.*) \| (.*) \| (.*) \| (([\d.]+)x as fast[^|]*) \| (.*) \|$", page, re.MULTILINE)
    return [
        Result(job, beside, ours, theirs, figure, target, "missed" not in target, float(speedup))
        for job, ours, beside, theirs, figure, speedup, target in rows
    ]


def fill(marks: re.Match[str]) -> str:
    """Each topic's table stands between two marks that name it. One that was not run stays."""
    path = BUILD / "bench-results" / f"{marks[1]}.json"
    if not path.exists():
        return marks[0]
    results = [Result(**row) for row in json.loads(path.read_text())]
    return f"<!-- {marks[1]} -->\n\n{table(results)}\n\n<!-- end -->"


def main() -> None:
    page = re.sub(r"<!-- (\w+) -->.*?<!-- end -->", fill, PAGE.read_text(), flags=re.DOTALL)
    PAGE.write_text(page)
    CHART.write_text(chart(speed_rows(page)))


if __name__ == "__main__":
    main()
