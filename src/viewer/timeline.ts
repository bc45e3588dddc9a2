// The slider at the bottom, with its Play button: for a pCache's frames, a 3p file's levels or a volume's slices.
import { recallNumbers, remember } from "./address";
import { count, element, input, on } from "./dom";

export class Timeline {
  playing = false;
  private readonly slider = input("frame");

  /** The address has the place under `name`. `following` gives the one that Play goes to, or null to stop. */
  constructor(
    private readonly name: string,
    last: number,
    start: number,
    private readonly following: (place: number, last: number) => number | null,
    private readonly changed: () => Promise<void>,
  ) {
    this.slider.ariaLabel = element("frame-name").textContent = name[0].toUpperCase() + name.slice(1);
    this.reset(last, recallNumbers(name, 1)?.[0] ?? start);
    on("frame", "input", () => {
      this.play(false);
      return changed();
    });
    on("play", "click", () => this.play(!this.playing));
  }

  get place(): number {
    return this.slider.valueAsNumber;
  }

  get last(): number {
    return Number(this.slider.max);
  }

  reset(last: number, place: number): void {
    Object.assign(this.slider, { max: last, value: place });
    element("frames").hidden = last < 1;
    element("frame-text").textContent = `${count(this.place)} / ${count(last)}`;
  }

  play(playing: boolean): void {
    this.playing = playing;
    element("play").textContent = playing ? "Pause" : "Play";
    this.reset(this.last, this.place);
    remember(this.name, playing ? null : this.place);
  }

  /** Goes on, once the picture of the present place is whole. */
  async advance(): Promise<void> {
    if (!this.playing) return;
    const place = this.following(this.place, this.last) ?? 0;
    this.reset(this.last, place);
    this.playing = this.following(place, this.last) !== null;
    element("play").textContent = this.playing ? "Pause" : "Play";
    await this.changed();
  }
}

export const inCircles = (place: number, last: number) => (place + 1) % (last + 1);
