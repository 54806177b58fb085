import type { AgentSession, Exact } from "@belay/client";
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { relativeTime } from "../format.ts";
import { ShowMore } from "./show-more.tsx";

export function Time({
  at,
  otherwise = "never",
}: {
  at: string | null;
  otherwise?: string;
}): JSX.Element {
  if (at === null) return <span class="muted">{otherwise}</span>;
  return (
    <time dateTime={at} title={new Date(at).toLocaleString()}>
      {relativeTime(at)}
    </time>
  );
}

export function Status({
  session: { status, lease, pause, work },
}: {
  session: Exact<AgentSession>;
}): JSX.Element {
  if (pause?.awaitingResponse) return <span class="badge waiting">needs approval</span>;
  if (status === "paused" && work?.lastTurnFailed)
    return <span class="badge failed">turn failed</span>;
  const isStalled =
    status === "active" && lease !== null && Date.parse(lease.expiresAt) <= Date.now();
  return isStalled ? (
    <span class="badge failed">stalled</span>
  ) : (
    <span class={`badge ${status}`}>{status}</span>
  );
}

export function Title({ children }: { children: string }): JSX.Element {
  useEffect(() => {
    document.title = `${children} · Belay`;
  }, [children]);
  return <h1>{children}</h1>;
}

/** Its content is drawn only once it is open. */
export function Fold(props: {
  summary: ComponentChildren;
  class?: string;
  isOpen?: boolean;
  children: () => ComponentChildren;
}): JSX.Element {
  const [isOpen, setOpen] = useState(props.isOpen ?? false);
  return (
    <details
      class={props.class}
      open={isOpen}
      onToggle={(event) => setOpen(event.currentTarget.open)}
    >
      <summary>{props.summary}</summary>
      {isOpen && props.children()}
    </details>
  );
}

/** Draws a long list a part at a time. */
export function Gradually<T>({
  items,
  draw,
  step = 100,
}: {
  items: T[];
  draw: (item: T, index: number) => ComponentChildren;
  step?: number;
}): JSX.Element {
  const [shown, setShown] = useState(step);
  return (
    <>
      {items.slice(0, shown).map(draw)}
      {items.length > shown && (
        <ShowMore
          label={`Show more (${items.length - shown} left)`}
          onClick={() => setShown(shown + step)}
        />
      )}
    </>
  );
}

export function LongText({ text, most = 1200 }: { text: string; most?: number }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  if (isWhole || text.length <= most) return <span class="text">{text}</span>;
  return (
    <span class="text">
      {text.slice(0, most).replace(/[\ud800-\udbff]$/, "")}…{" "}
      <button type="button" class="link" onClick={() => setWhole(true)}>
        Show all
      </button>
    </span>
  );
}

/** At phone width each row becomes a card, and its cells are labelled from `columns`. */
export function Table<Row>(props: {
  rows: Row[];
  keyOf: (row: Row) => string;
  columns: Record<string, (row: Row) => ComponentChildren>;
}): JSX.Element {
  const columns = Object.entries(props.columns);
  return (
    <table>
      <thead>
        <tr>
          {columns.map(([name]) => (
            <th key={name} scope="col">
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {props.rows.map((row) => (
          <tr key={props.keyOf(row)}>
            {columns.map(([name, cell]) => (
              <td key={name} data-label={name}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
