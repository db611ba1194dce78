// Values under the pointer, the way from a point to its reading, and zoom. The server draws a zoomed chart afresh, with its own ticks and detail.

import { axesOf, drag, pointerIn, shape } from "./axes.js";
import { all, make, on, one, say, setAttributes } from "./dom.js";
import { wish } from "./live.js";

/** @typedef {import("./axes.js").Point} Point */

const CHART = "figure svg.chart";
/** A drag shorter than this many pixels is a tap, and one that is flatter zooms only across. */
const LEAST_DRAG = 14;

const readout = Object.assign(document.createElement("div"), { className: "readout" });
const opener = make("a", { className: "button small opener", textContent: say("correct_reading") });
const spot = shape("circle", { class: "spot", r: 4 });

/**
 * The points that a series is drawn through.
 * @param {SVGElement} series
 * @returns {Point[]}
 */
function pointsOf(series) {
  const pairs = (/** @type {string} */ path) =>
    [...path.matchAll(/[ML](\S+?) ([-\d.]+)/g)].map(([, x, y]) => ({ x: Number(x), y: Number(y) }));
  const line = series.querySelector(".line")?.getAttribute("d");
  if (line) return pairs(line);
  const markers = series.querySelector(".markers")?.getAttribute("d")?.split("Z").filter(Boolean) ?? [];
  return markers.map((marker) => {
    const [corners, radius] = [pairs(marker), Number(marker.match(/a([\d.]+)/)?.[1] ?? 0)];
    const mean = (/** @type {"x" | "y"} */ along) =>
      corners.reduce((sum, corner) => sum + corner[along], 0) / corners.length;
    return { x: mean("x") + radius, y: mean("y") };
  });
}

/**
 * @param {SVGSVGElement} chart
 * @param {PointerEvent} event
 */
function showNearest(chart, event) {
  const pointer = pointerIn(chart, event);
  const distance = (/** @type {Point} */ { x, y }) => Math.hypot(x - pointer.x, (y - pointer.y) / 2);
  const points = all(SVGElement, ".series", chart).flatMap((series) =>
    pointsOf(series).map((point) => ({ ...point, series })),
  );
  if (points.length === 0) return;
  const { x, y, series } = points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
  const axes = axesOf(chart);
  setAttributes(spot, { cx: x, cy: y });
  chart.append(spot);
  readout.textContent = [series.dataset.label, axes.x.describe(x), axes.y.describe(y)].filter(Boolean).join("\n");
  document.body.append(readout);
  const onScreen = new DOMPoint(x, y).matrixTransform(chart.getScreenCTM() ?? undefined);
  const half = readout.offsetWidth / 2 + 4;
  readout.style.left = `${Math.min(Math.max(onScreen.x, half), document.documentElement.clientWidth - half) + scrollX}px`;
  readout.style.top = `${onScreen.y + scrollY}px`;
}

/**
 * Offers the page of the reading under the spot, if the chart is of a stage's readings.
 * @param {SVGSVGElement} chart
 */
function offerReading(chart) {
  const address = chart.closest("[data-readings]")?.getAttribute("data-readings");
  const [, step] = one(SVGElement, "[data-construction^='steps/']", chart)?.dataset.construction?.split("/") ?? [];
  // A result's time curve is known by its constructions. It shows compression, so only its time names a reading.
  const isResult = address?.includes("{step}");
  if (!address || (isResult && !step) || !chart.contains(spot)) return;
  const [axes, x, y] = [axesOf(chart), spot.getAttribute("cx"), spot.getAttribute("cy")];
  const point = `x=${axes.x.value(Number(x))}${isResult ? "" : `&y=${axes.y.value(Number(y))}`}`;
  opener.href = `${address.replace("{step}", step)}?${point}#chosen`;
  document.body.append(opener);
  const half = opener.offsetWidth / 2 + 4;
  const left = Math.min(Math.max(parseFloat(readout.style.left), half), document.documentElement.clientWidth - half);
  Object.assign(opener.style, { left: `${left}px`, top: readout.style.top });
}

/**
 * Zooms to the box between two corners, or with none back out.
 * @param {SVGSVGElement} chart
 * @param {[Point, Point]} [corners]
 */
function zoom(chart, corners) {
  const axes = axesOf(chart);
  const isFlat = corners && Math.abs(corners[0].y - corners[1].y) < LEAST_DRAG;
  const xs = corners?.map(({ x }) => axes.x.value(x)) ?? [];
  const ys = isFlat ? [] : (corners?.map(({ y }) => axes.y.value(y)) ?? []);
  wish({ [`zoom.${chart.closest("figure")?.dataset.chart}`]: [...xs, ...ys].join(",") });
}

for (const name of /** @type {const} */ (["pointermove", "pointerdown"])) {
  document.addEventListener(name, (event) => {
    if (name === "pointerdown" && event.target !== opener) opener.remove();
    const chart = event.target instanceof Element && event.target.closest(CHART);
    if (chart instanceof SVGSVGElement && !chart.querySelector(".dragged")) return showNearest(chart, event);
    readout.remove();
    spot.remove();
  });
}

on("pointerdown", SVGSVGElement, CHART, (chart, event) => {
  if (event.button !== 0 || (event.target instanceof Element && event.target.matches(".handle"))) return;
  const [start, isOnLine] = [pointerIn(chart, event), event.target instanceof Element && event.target.matches(".grip")];
  const box = shape("rect", { class: "selection" });
  const move = (/** @type {Point} */ { x, y }) => {
    const [width, height] = [Math.abs(x - start.x), Math.abs(y - start.y)];
    setAttributes(box, { x: Math.min(x, start.x), y: Math.min(y, start.y), width, height });
    chart.append(box);
  };
  drag(chart, move, (end) => {
    box.remove();
    if (end && Math.abs(end.x - start.x) >= LEAST_DRAG) return zoom(chart, [start, end]);
    if (!end || isOnLine) return;
    // A live chart may have been drawn again since the press.
    showNearest(chart, event);
    offerReading(chart);
  });
});

on("dblclick", SVGSVGElement, CHART, (chart) => {
  opener.remove();
  zoom(chart);
});

// The number is the part of the width to cut from the left and from the right, which also pans.
on("click", HTMLButtonElement, "[data-zoom]", (button) => {
  const chart = one(SVGSVGElement, "svg.chart", button.closest("figure"));
  if (!chart) return;
  if (!button.dataset.zoom) return zoom(chart);
  const [{ from, to }, [left, right]] = [axesOf(chart).x, button.dataset.zoom.split(" ").map(Number)];
  zoom(chart, [
    { x: from + (to - from) * left, y: 0 },
    { x: to - (to - from) * right, y: 0 },
  ]);
});
