// A step, or a wait, an approval or a child, which are recorded as steps are.

import type { RawJson } from "@belay/client";
import type { JSX } from "preact";
import { useAccount } from "../../account.ts";
import { clockTime, duration } from "../../format.ts";
import { Link, sessionPath } from "../../router.tsx";
import { Await } from "../../ui/states.tsx";
import { useLoad } from "../../use-load.ts";
import { latestApprovalId } from "../entries/approvals.ts";
import { type Entry, isWaiting, type Kind } from "../entries/entry.ts";
import type { History } from "../history.ts";
import { type Step, stepName } from "../step.ts";
import { Until } from "../until.tsx";
import { ErrorView, Heading, Pane, Value } from "./parts.tsx";

const STEPPING = { delayMs: 50 };
const VALUE_TITLES: Partial<Record<Kind, string>> = { approval: "Answer", receive: "Received" };
const WITHOUT_VALUE: Partial<Record<Kind, string>> = {
  sleep: "Its time came.",
  receive: "No message came in time.",
};

function Outcome({ kind, stored }: { kind: Kind; stored: RawJson }): JSX.Element {
  // An answer is kept as it was given. Anything else may be wrapped by the SDK.
  const fields = stored.members();
  const mark = stored.text.startsWith('{"$belay":') ? fields.get("$belay")?.parse() : undefined;
  const inner = fields.get("value");
  if (mark === "error" && inner) return <ErrorView error={inner} whole={fields.get("thrown")} />;
  if (mark === "undefined")
    return <p class="muted">{WITHOUT_VALUE[kind] ?? "It returned nothing."}</p>;
  const value = mark === "value" && inner && kind !== "approval" ? inner : stored;
  return <Value title={VALUE_TITLES[kind] ?? "Result"} value={value} />;
}

function Recorded({ id, step, kind }: { id: string; step: Step; kind: Kind }): JSX.Element {
  const { api } = useAccount();
  const loaded = useLoad(
    (options) => api.steps.get(id, step.key, options),
    [step.key, step.createdAt],
    STEPPING,
  );
  return <Await loaded={loaded}>{({ value }) => <Outcome kind={kind} stored={value} />}</Await>;
}

function Tries({ step }: { step: Step }): JSX.Element | null {
  const { attempts = 0, failedTries, retryAt, isFailure } = step;
  if (failedTries.length === 0) return null;
  const isBetweenTries = retryAt !== undefined;
  const first = attempts - failedTries.length + Number(isBetweenTries);
  return (
    <>
      <h3>Tries</h3>
      {first > 1 && <p class="muted small">Those before try {first} are not kept.</p>}
      <ol class="tries">
        {failedTries.map(({ startedAt, durationMs, message }, index) => (
          <li key={index} class="failed">
            <strong>Try {first + index}</strong>
            <span class="text">{message}</span>
            <span class="muted small">
              {clockTime(startedAt)} · {duration(durationMs)}
            </span>
          </li>
        ))}
        {!isBetweenTries && (
          <li class={isFailure ? "failed" : undefined}>
            <strong>Try {attempts}</strong>
            <span>{isFailure ? "Failed, with the error above" : "Succeeded"}</span>
          </li>
        )}
      </ol>
    </>
  );
}

export function StepView({ entry, history }: { entry: Entry; history: History }): JSX.Element {
  const { kind, state, step, name, depth, until, turn } = entry;
  const { id, pause } = history.session;
  // Only the latest request is kept.
  const asked = entry.id === latestApprovalId(history) ? pause : null;
  const key = step?.key.slice(turn === undefined ? 0 : `${turn}/`.length);
  const isNested = depth && key && !key.startsWith("#timeout ");
  return (
    <>
      <Heading entry={entry} title={isNested ? stepName(key) : name} />
      <Pane label="Details">
        {isWaiting(entry) && (
          <p>
            {state === "retrying" && "It waits for its next try. "}
            <Until at={until} />.
          </p>
        )}
        {state === "abandoned" && (
          <p class="muted">
            {kind === "child"
              ? "The parent no longer waits for this child. Unless it was cancelled, the child carries on, and its steps still take effect."
              : "The turn ended before this wait did."}
          </p>
        )}
        {step?.child && (
          <p>
            <Link to={sessionPath(step.child)} class="onward">
              Open the child's run
            </Link>
          </p>
        )}
        {step?.isSecondRun && <p class="muted">It was run again, after an earlier failure.</p>}
        {asked?.request && <Value title="Request" value={asked.request} />}
        {!step && asked?.respondedAt && asked.response && (
          <Value title="Answer" value={asked.response} />
        )}
        {step && !step.isWaiting && <Recorded id={id} step={step} kind={kind} />}
        {step && <Tries step={step} />}
        {step && (
          <p class="muted small key">
            Key <code>{step.key}</code>
            {step.afterSeq > 0 && `, recorded after checkpoint ${step.afterSeq}`}
          </p>
        )}
      </Pane>
    </>
  );
}
