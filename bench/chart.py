from html import escape

LABEL_WIDTH = 250
BAR_WIDTH = 400
ROW_HEIGHT = 26


def bar_chart(title: str, values: dict[str, float]) -> str:
    """An SVG image with a bar for each value, on a linear scale. gpeval's own bars are blue."""
    height = 50 + ROW_HEIGHT * len(values)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{height}" style="font: 13px sans-serif">',
        '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
        f'<text x="12" y="24" font-weight="bold">{escape(title)}</text>',
    ]
    for row, (name, value) in enumerate(values.items()):
        y = 40 + ROW_HEIGHT * row
        width = max(1, round(BAR_WIDTH * value / max(values.values())))
        colour = "#2f6feb" if name.startswith("gpeval") else "#9aa1ab"
        parts += [
            f'<text x="{LABEL_WIDTH - 8}" y="{y + 14}" text-anchor="end">{escape(name)}</text>',
            f'<rect x="{LABEL_WIDTH}" y="{y}" width="{width}" height="19" fill="{colour}"/>',
            f'<text x="{LABEL_WIDTH + width + 6}" y="{y + 14}">{float(f"{value:.3g}"):,.0f}</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])
