"""A film of a cortex's development."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from elastinet._base.atomic import atomic_file
from elastinet._base.checks import positive
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import FilePath
from elastinet.annealing.run import Run
from elastinet.cortex.measures.catalogue import feature_title
from elastinet.cortex.measures.maps import Maps
from elastinet.cortex.measures.time_course import moments
from elastinet.reports.cortex_page import moment_title
from elastinet.reports.map_frames import label_sheet, show_sheet
from elastinet.reports.map_images import field_bounds, map_pixels, retinotopy_pixels
from elastinet.reports.maps import plot_map, sheet_panels
from elastinet.reports.retinotopy import plot_retinotopy

# The last frame is held for this long before the film starts again.
_CLOSING_SECONDS = 2


def write_development_film(
    run: Run,
    path: FilePath,
    *,
    frames_per_second: float = 6,
    pixel_size: float | None = None,
) -> None:
    """Write an animated GIF of a run's maps and retinotopy, with a frame for each snapshot.

    Parameters
    ----------
    run : Run
        The result of :meth:`elastinet.cortex.Experiment.run`, with ``snapshots``.
    path : str or path
        The file to write. Its name ends in ``.gif``.
    frames_per_second : float, default 6
        The film's speed. Its last frame is held for two seconds.
    pixel_size : float, optional
        The millimetres of cortex that a pixel stands for, for the axes and the scale bar.
    """
    seconds = 1 / positive(frames_per_second, "frames_per_second")
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"A film is a GIF, so its name must end in .gif; this is {path}.")
    if not len(run.snapshots):
        raise InputError("This run kept no snapshots to film. Run it again with, say, snapshots=1.")

    # The figure is laid out once, for the final maps. Each frame replaces its images and its title.
    final = Maps.from_run(run, pixel_size=pixel_size)
    bounds = field_bounds(final)
    figure, axes = sheet_panels(final, len(final.fields) + 1, title=" ")
    for name, ax in zip(final.fields, axes, strict=False):
        plot_map(final, name, ax, scale_bar=False).title.set_text(feature_title(name))
    if final.mask.ndim == 2:
        plot_retinotopy(final, axes[-1], scale_bar=False)
    else:
        show_sheet(axes[-1], retinotopy_pixels(final, bounds), "Retinotopy")
    for ax in axes:
        label_sheet(ax, final)
    canvas = FigureCanvasAgg(figure)
    kept = moments(run)
    frame_bytes = figure.bbox.width * figure.bbox.height
    require_memory(2 * frame_bytes * len(kept), "This film", "Keep fewer snapshots.")

    frames = []
    for step, snapshot in kept.items():
        maps = Maps.from_run(run, snapshot)
        images = [
            *(map_pixels(maps, name) for name in maps.fields),
            retinotopy_pixels(maps, bounds),
        ]
        for ax, image in zip(axes, images, strict=True):
            ax.images[0].set_data(image)
        figure.texts[0].set_text(moment_title(run, step))
        canvas.draw()
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(frame.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))

    milliseconds = [1000 * seconds] * (len(frames) - 1) + [1000 * _CLOSING_SECONDS]
    with atomic_file(path) as file:
        frames[0].save(
            file, "GIF", save_all=True, append_images=frames[1:], duration=milliseconds, loop=0
        )
