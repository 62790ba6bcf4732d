"""``elastinet stencil``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elastinet.cli._console import finish, wrote
from elastinet.cli._options import Json, Out, Seed, prepare_out

if TYPE_CHECKING:
    from elastinet.stencils import BaseStencil
    from elastinet.stencils.taylor import Terms

# A stencil may begin with a minus sign, which must not be taken for an option.
CONTEXT_SETTINGS = {"ignore_unknown_options": True}


def command(
    spec: Annotated[
        list[str],
        typer.Argument(
            metavar="SPEC",
            help="Coefficients (-1/2,0,1/2; rows split by ;), a gallery key (3C, laplacian-9), or "
            "a family (forward:2, central:1, hybrid:2:1, fractional:1.5, gaussian:2:1.5).",
        ),
    ],
    seed: Seed = 0,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Say what a stencil will do, and draw it."""
    from elastinet.stencils import parse

    text = " ".join(spec)
    stencil = parse(text)
    result, lines = _analysis(stencil)

    from elastinet.reports.figures import save_figure
    from elastinet.reports.stencils import stencil_figure

    paths = prepare_out(out, ["stencil.png"])
    save_figure(stencil_figure(stencil, text[:80]), paths[0])
    finish(
        result | {"files": paths},
        [*(f"{k:<17}{v}" for k, v in lines.items()), wrote(paths)],
        as_json=json,
    )


def _analysis(stencil: "BaseStencil") -> tuple[dict[str, Any], dict[str, Any]]:
    from elastinet.stencils import Stencil

    result: dict[str, Any] = {
        "order": getattr(stencil, "order", None),
        "accuracy": None,
        "differential": stencil.is_differential,
        "sawtooth": stencil.is_sawtooth,
        "squared_modulus": float(stencil.squared_modulus),
        **dict.fromkeys(["coefficients", "derivative", "error_term", "error_coefficient"]),
    }
    lines: dict[str, Any] = {"Order": result["order"]}
    if isinstance(stencil, Stencil):
        error, accuracy = stencil.error_coefficient, stencil.accuracy
        result |= {
            "accuracy": accuracy,
            "coefficients": stencil.coefficients,
            "derivative": _written(stencil.derivative),
            "error_term": f"({_written(stencil.error_terms)}) h^{accuracy}" if accuracy else "0",
            "error_coefficient": None if error is None else float(error),
        }
        lines = {"Coefficients": stencil, **lines, "Approximates": result["derivative"]}
        lines |= {"Accuracy": accuracy or "exact", "Error term": result["error_term"]}
    lines["Squared modulus"] = _number(stencil.squared_modulus)
    lines["Differential"] = (
        "yes" if stencil.is_differential else "no: it pulls the net to the origin"
    )
    lines["Sawtooth"] = "yes: zigzags cost no tension" if stencil.is_sawtooth else "no"
    return result, lines


def _number(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _written(terms: "Terms") -> str:
    """Derivatives of y along the axes u and v, such as y_uu + y_vv."""
    parts = []
    for index, value in terms.items():
        axes = "".join(axis * times for axis, times in zip("uv", index, strict=False))
        factor = "" if _number(abs(value)) == "1" else f"{_number(abs(value))} "
        parts.append(f"{'-' if value < 0 else '+'} {factor}y{'_' * bool(axes)}{axes}")
    text = " ".join(parts)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"
