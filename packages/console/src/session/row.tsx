// What one row of the timeline shows.

import type { JSX } from "preact";
import { clockTime, duration } from "../format.ts";
import {
  type Bar,
  type Entry,
  KIND_NAMES,
  type Kind,
  type Span,
  stateName,
} from "./entries/entry.ts";

const RING = "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2";
const BUBBLE = "M2.5 3h11v8H7l-3 2.5V11H2.5z";
const CROSS = `${RING}M6 6l4 4M10 6l-4 4`;
const ICONS: Record<Kind, string> = {
  turn: BUBBLE,
  step: `${RING}M5.5 8.2l1.8 1.8 3.2-3.7`,
  sleep: `${RING}M8 4.8V8l2.2 1.4`,
  receive: "M2 3.5h12v9H2zM2 4l6 5 6-5",
  approval: "M8 2.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5M3 13.5c0-5 10-5 10 0",
  child: "M3.5 2.5v5a3 3 0 0 0 3 3H13M10 7.5l3 3-3 3",
  message: BUBBLE,
  checkpoint: "M4 14V2.5h8.5l-2 3 2 3H4",
  event: "M8 4l4 4-4 4-4-4z",
  interruption: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1",
  gap: "M3 8h.1M8 8h.1M13 8h.1",
  live: "M8 2a6 6 0 1 0 6 6",
};

function Icon({ entry: { kind, state } }: { entry: Entry }): JSX.Element {
  const isCrossed = kind === "step" && state !== "done";
  return (
    <svg class="icon" viewBox="0 0 16 16" role="img" aria-label={KIND_NAMES[kind]}>
      <path d={isCrossed ? CROSS : ICONS[kind]} />
    </svg>
  );
}

function Track({ bar, isMoment, view }: { bar: Bar; isMoment: boolean; view: Span }): JSX.Element {
  const share = (place: number): number =>
    Math.max(0, Math.min(100, (100 * (place - view[0])) / (view[1] - view[0] || 1)));
  const placed = ([from, to]: Span): { left: string; width: string } => ({
    left: `${share(from)}%`,
    width: `${share(to) - share(from)}%`,
  });
  const shape = isMoment ? "dot" : bar.isShortened ? "bar shortened" : "bar";
  return (
    <span class="track" aria-hidden="true">
      <span class={shape} style={placed(bar.span)} />
      {bar.failedTries.map((span, index) => (
        <span key={index} class="bar failed-try" style={placed(span)} />
      ))}
    </span>
  );
}

/** `view` is the part of the axis that the track spans. */
export function Row({ entry, view }: { entry: Entry; view: Span }): JSX.Element {
  const { kind, name, note, state, start, end, depth = 0, bar } = entry;
  return (
    <>
      <span class="label" style={{ paddingLeft: `${Math.min(depth, 4) * 14}px` }}>
        <Icon entry={entry} />
        <span class="name">{name}</span>
        {note && <span class="remark">{note}</span>}
        {state !== "done" && <span class="state">{stateName(entry)}</span>}
      </span>
      {bar && <Track bar={bar} isMoment={end === undefined} view={view} />}
      <span class="when">
        {kind !== "live" && (end === undefined ? clockTime(start) : duration(end - start))}
      </span>
    </>
  );
}
