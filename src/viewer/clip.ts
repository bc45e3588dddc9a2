// The controls of the clip box: for each axis, two handles on one track, and the two numbers.
import { recallNumbers, remember } from "./address";
import type { Range } from "./api";
import { create, createInput, element, input, offer, on } from "./dom";
import { announce, selection } from "./selection";
import type { Stage } from "./stage";

const STEPS = 1000;

/** One axis. The handles run over the bulk of the points, and at their ends take in the outliers too. */
class Interval {
  readonly numbers: HTMLInputElement[];
  private readonly handles: HTMLInputElement[];
  private readonly track: HTMLElement;

  constructor(
    name: string,
    private readonly range: Range,
    private readonly bulk: number[],
    changed: () => Promise<void>,
  ) {
    const ends = [`Least ${name}`, `Greatest ${name}`];
    this.numbers = ends.map((ariaLabel) => createInput({ type: "number", step: "any", ariaLabel }));
    this.handles = ends.map((label) =>
      createInput({ type: "range", max: String(STEPS), ariaLabel: `${label}, slider` }),
    );
    this.track = create("div", "track", ...this.handles);
    element("clip-axes").append(create("div", "interval", create("span", "", name), this.track, ...this.numbers));
    for (const end of [0, 1]) {
      on(this.handles[end], "input", () => {
        const [least, greatest] = this.handles.map((handle) => handle.valueAsNumber);
        const step = least > greatest ? this.handles[1 - end].valueAsNumber : this.handles[end].valueAsNumber;
        this.numbers[end].value = String(this.valueAt(step, end));
        return changed();
      });
      on(this.numbers[end], "input", changed);
    }
  }

  /** An end that is not a number leaves nothing out. */
  get ends(): number[] {
    return this.numbers.map(({ valueAsNumber }, end) =>
      isNaN(valueAsNumber) ? this.valueAt(end * STEPS, end) : valueAsNumber,
    );
  }

  /** Rounded outwards, to about a step. */
  valueAt(step: number, end: number): number {
    const [low, high] = this.bulk;
    const value = step === 0 ? this.range.min : step === STEPS ? this.range.max : low + ((high - low) * step) / STEPS;
    const decimals = Math.ceil(-Math.log10((high - low) / STEPS));
    if (!(Math.abs(decimals) < 100)) return value;
    const rounded = (end === 0 ? Math.floor : Math.ceil)(value * 10 ** decimals) / 10 ** decimals;
    return Number(rounded.toFixed(Math.max(decimals, 0)));
  }

  moveHandles(): void {
    const [low, high] = this.bulk;
    for (const [end, value] of this.ends.entries()) {
      this.handles[end].value = String(high > low ? (STEPS * (value - low)) / (high - low) : end * STEPS);
      this.track.style.setProperty(
        end === 0 ? "--from" : "--to",
        `${(100 * this.handles[end].valueAsNumber) / STEPS}%`,
      );
    }
    // Where both handles are at the far end, the one that can move must be on top.
    this.handles[0].style.zIndex = this.handles[0].valueAsNumber > STEPS / 2 ? "1" : "";
  }
}

export async function startClipping(stage: Stage, ranges: Range[], names: string[]): Promise<void> {
  const read = () => {
    const ends = intervals.map((interval) => interval.ends);
    selection.box = input("clip").checked
      ? [Math.min, Math.max].flatMap((end) => ends.map((pair) => end(...pair)))
      : null;
    element("clip-axes").hidden = selection.box === null;
    for (const interval of intervals) interval.moveHandles();
    stage.setClip(selection.box);
  };
  const changed = () => {
    read();
    remember("box", selection.box);
    return announce("box");
  };
  const kept = recallNumbers("box", 6);
  const intervals = ranges.map((range, axis) => {
    const bulk = [stage.bulk.min, stage.bulk.max].map((corner) => corner.getComponent(axis));
    const interval = new Interval(names[axis], range, bulk, changed);
    interval.numbers.forEach((number, end) => (number.value = String(kept?.[3 * end + axis] ?? interval.ends[end])));
    return interval;
  });
  input("clip").checked = kept !== null;
  offer("clip");
  on("clip", "change", changed);
  read();
  if (kept) await announce("box");
}
