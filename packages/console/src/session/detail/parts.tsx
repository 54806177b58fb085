import type { RawJson } from "@belay/client";
import type { ComponentChildren, JSX, Ref } from "preact";
import { dateAndTime, duration } from "../../format.ts";
import { JsonTree } from "../../ui/json-tree.tsx";
import { Fold, LongText } from "../../ui/parts.tsx";
import { type Entry, KIND_NAMES, type State, stateName } from "../entries/entry.ts";
import { textOf } from "../step.ts";

const BADGES: Partial<Record<State, string>> = {
  done: "completed",
  failed: "failed",
  running: "active",
  waiting: "waiting",
  retrying: "waiting",
};

export function Pane({
  label,
  isBusy = false,
  paneRef,
  children,
}: {
  label: string;
  isBusy?: boolean;
  paneRef?: Ref<HTMLElement>;
  children: ComponentChildren;
}): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be reachable by keyboard
    <section class="pane" ref={paneRef} aria-label={label} aria-busy={isBusy} tabIndex={0}>
      {children}
    </section>
  );
}

export function Heading({ entry, title }: { entry: Entry; title: string }): JSX.Element {
  const { kind, state, start, end } = entry;
  const facts = [
    KIND_NAMES[kind],
    dateAndTime(start),
    end !== undefined && duration(end - start),
    entry.event?.keyId && kind !== "turn" && `by key ${entry.event.keyId}`,
  ];
  const hasState = state !== "done" || !["event", "message", "interruption", "gap"].includes(kind);
  return (
    <div>
      <div class="row">
        <h2>{title}</h2>
        {hasState && <span class={`badge ${BADGES[state] ?? ""}`}>{stateName(entry)}</span>}
      </div>
      <p class="muted small">{facts.filter(Boolean).join(" · ")}</p>
    </div>
  );
}

export function Value({ title, value }: { title: string; value: RawJson }): JSX.Element {
  return (
    <>
      <h3>{title}</h3>
      <div class="value">
        <JsonTree value={value} />
      </div>
    </>
  );
}

/** `whole` is all that was kept of it, where `error` is only a summary. */
export function ErrorView({ error, whole }: { error: RawJson; whole?: RawJson }): JSX.Element {
  const fields = error.members();
  const [name, message] = ["name", "message"].map((key) => textOf(fields.get(key)?.parse()));
  // The SDK keeps a thrown error's own fields, and apart from them those that are not enumerable.
  const parts = whole?.members().get("value")?.members();
  const hidden = parts?.get("hidden")?.members();
  const stack = textOf((hidden ?? fields).get("stack")?.parse());
  const cause = hidden?.get("cause") ?? parts?.get("fields")?.members().get("cause");
  const causeParts = cause?.members().get("value")?.members().get("hidden")?.members();
  const because = textOf((causeParts?.get("message") ?? cause)?.parse());
  return (
    <>
      <h3>Error</h3>
      <div class="thrown">
        <strong>{name ?? "Error"}: </strong>
        <LongText text={message ?? ""} />
        {because && (
          <p>
            Caused by: <LongText text={because} />
          </p>
        )}
      </div>
      {stack && (
        <Fold class="tool" summary="Stack">
          {() => <LongText text={stack} most={4000} />}
        </Fold>
      )}
      <Fold class="tool" summary="All fields">
        {() => <JsonTree value={whole ?? error} />}
      </Fold>
    </>
  );
}
