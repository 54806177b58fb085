// The timeline, beside whatever is selected in it.

import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { useAccount } from "../account.ts";
import { counted } from "../format.ts";
import { setQuery, useAddress } from "../router.tsx";
import { Empty } from "../ui/states.tsx";
import { SizeChart } from "./chart.tsx";
import { Composer } from "./composer.tsx";
import { EntryView } from "./detail/entry.tsx";
import { type Entry, type Kind, stateName } from "./entries/entry.ts";
import { openingEntry } from "./entries/timeline-of.ts";
import { type History, isFinished } from "./history.ts";
import { useLive } from "./live.ts";
import { Values } from "./panels.tsx";
import { Timeline } from "./timeline.tsx";

/** Browsers limit how often the address may change, and a held key is faster than that. */
const ADDRESS_DELAY_MS = 200;
/** Fewer entries can be taken in at a glance. */
const SEARCHED_FROM = 20;
const COUNTED: Record<string, Kind[]> = {
  turn: ["turn"],
  step: ["step"],
  wait: ["sleep", "receive", "approval", "child"],
  checkpoint: ["checkpoint"],
  event: ["event"],
  interruption: ["interruption"],
};

interface Props {
  history: History;
  entries: Entry[];
  reload(): void;
}

/** What is selected: what the reader picked, or else what the address says. */
function useSelection(): [id: string | null, select: (id: string) => void] {
  const inAddress = useAddress().searchParams.get("at");
  const [picked, setPicked] = useState<string>();
  useEffect(() => {
    if (picked === undefined) return;
    const timer = setTimeout(() => {
      setQuery({ at: picked });
      setPicked(undefined);
    }, ADDRESS_DELAY_MS);
    return () => clearTimeout(timer);
  }, [picked]);
  return [picked ?? inAddress, setPicked];
}

function summaryOf(entries: Entry[]): string {
  const counts = Object.entries(COUNTED).flatMap(([noun, kinds]) => {
    const count = entries.filter(({ kind }) => kinds.includes(kind)).length;
    return count > 0 ? counted(count, noun) : [];
  });
  return counts.join(", ");
}

function matching(entries: Entry[], search: string): Entry[] {
  const wanted = search.trim().toLowerCase();
  if (wanted === "") return entries;
  return entries.filter((entry) =>
    `${entry.name} ${entry.note ?? ""} ${entry.kind} ${stateName(entry)}`
      .toLowerCase()
      .includes(wanted),
  );
}

export function Explorer({ history, entries, reload }: Props): JSX.Element {
  const { canWrite } = useAccount();
  const { session, checkpoints, isPartial } = history;
  const live = useLive(history, reload);
  const hasOutput = live.outputs.size > 0;
  const [selectedId, select] = useSelection();
  const [search, setSearch] = useState("");
  const listed = useMemo(() => matching(entries, search), [entries, search]);
  const summary = useMemo(() => summaryOf(entries), [entries]);
  const opening = useMemo(() => openingEntry(entries, history, hasOutput), [entries, hasOutput]);
  // A child knows its own id, but not the step that called it.
  const chosen = entries.find(
    ({ id, step }) => id === selectedId || (step?.child && `c${step.child}` === selectedId),
  );
  const entry = chosen ?? opening;
  const hasBars = session.work !== null || history.steps.length > 0;

  function follow(): void {
    select("");
    reload();
  }

  return (
    <>
      <div class="card flush">
        {entry ? (
          <div class={`explorer ${hasBars ? "with-bars" : ""}`}>
            <div class="side">
              <div class="row between">
                <div>
                  <h2>Timeline</h2>
                  <p class="muted small">
                    {summary}
                    {isPartial && " so far…"}
                  </p>
                </div>
                <div class="row">
                  {chosen && chosen !== opening && !isFinished(session) && (
                    <button type="button" class="link small" onClick={follow}>
                      Follow the run
                    </button>
                  )}
                  {entries.length >= SEARCHED_FROM || search ? (
                    <input
                      type="search"
                      aria-label="Find in the timeline"
                      placeholder="Find"
                      value={search}
                      onInput={(event) => setSearch(event.currentTarget.value)}
                    />
                  ) : (
                    <span class="muted small">Step with ↑ ↓</span>
                  )}
                </div>
              </div>
              {listed.length === 0 ? (
                <p class="muted loading">Nothing has that name, kind or state.</p>
              ) : (
                <Timeline
                  entries={listed}
                  selected={listed.indexOf(entry)}
                  isFollowing={!chosen}
                  onSelect={({ id }) => select(id)}
                />
              )}
            </div>
            <div class="detail">
              <EntryView entry={entry} history={history} live={live} reload={reload} />
            </div>
          </div>
        ) : (
          <Empty title="Nothing has happened yet">
            <p>Steps, checkpoints and events appear here as the agent works.</p>
          </Empty>
        )}
        {canWrite && session.work && !isFinished(session) && (
          <Composer history={history} onSent={follow} />
        )}
      </div>
      <div class="grid">
        {checkpoints.length > 0 && (
          <section class="card">
            <h2>Storage</h2>
            <SizeChart checkpoints={checkpoints} selectedSeq={entry?.checkpoint?.seq} />
          </section>
        )}
        <Values session={session} names={["input", "metadata"]} />
      </div>
    </>
  );
}
