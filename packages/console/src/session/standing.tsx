// Where the run is now, or why it stopped.

import type { ComponentChildren, JSX } from "preact";
import { useAccount } from "../account.ts";
import { counted } from "../format.ts";
import { JsonTree } from "../ui/json-tree.tsx";
import { Fold, LongText, Time } from "../ui/parts.tsx";
import { type Entry, isWaiting } from "./entries/entry.ts";
import { type Failure, failureOf } from "./failure.ts";
import { type History, isConversation, isFinished, isRunning, needsResume } from "./history.ts";
import { Retry } from "./retry.tsx";
import { stepName } from "./step.ts";
import { Until } from "./until.tsx";

const WAITS_NAMED = 3;

interface Props {
  history: History;
  entries: Entry[];
  onTried(): void;
}

type Situation = [tone: "running" | "waiting" | "idle", title: string, body: ComponentChildren];

function Failed({ failure, ...props }: Props & { failure: Failure }): JSX.Element {
  const { session, turn } = props.history;
  const { message, isCancel, step, entryId, error } = failure;
  const entry = props.entries.find(({ id }) => id === entryId);
  const what = session.status === "failed" ? "Failed" : `Turn ${turn?.turn} failed`;
  const where = step === undefined ? "" : ` at “${entry?.name ?? stepName(step)}”`;
  return (
    <div>
      <h2>{isCancel ? "Cancelled" : what + where}</h2>
      <p>
        <LongText text={message} most={300} />
      </p>
      {!isCancel && (
        <Fold class="small" summary="The run's error">
          {() => <JsonTree value={error} />}
        </Fold>
      )}
    </div>
  );
}

function waitTitle(waitingFor: string, waits: Entry[]): string {
  const kinds = { child: ["child"], message: ["receive"] }[waitingFor] ?? ["sleep", "step"];
  const own = waits.filter(({ kind }) => kinds.includes(kind));
  const names = own.filter(({ step }) => step).map(({ name }) => name);
  const more = names.length > WAITS_NAMED ? ` and ${names.length - WAITS_NAMED} more` : "";
  const listed = names.length > 0 ? `: ${names.slice(0, WAITS_NAMED).join(", ")}${more}` : "";
  if (waitingFor === "message") return `Waiting for a message${listed}`;
  if (waitingFor === "child")
    return `Waiting for ${own.length > 1 ? `${own.length} children` : "a child"}${listed}`;
  if (own.length === 0) return "Waiting for its time";
  const isRetry = own.every(({ state }) => state === "retrying");
  return `${isRetry ? "Waiting to try again" : "Waiting for a timer"}${listed}`;
}

function situationOf({ history, entries }: Props): Situation | undefined {
  const { session, turn } = history;
  const { work, lease, status, agentType } = session;
  if (isFinished(session) || session.pause?.awaitingResponse) return undefined;
  const queued = turn ? turn.lastMessage - turn.takenMessage : 0;
  const inbox = queued > 0 ? ` ${counted(queued, "message")} queued.` : "";
  if (isRunning(history)) {
    const what = isConversation(history) ? `Turn ${turn?.turn} is running` : "Running";
    const title = turn?.cancelled ? "Cancelling" : what;
    return ["running", title, `Held by ${lease?.owner}.${inbox}`];
  }
  if (!work) {
    if (status !== "active" || !lease) return undefined;
    return ["waiting", "Stalled", "Its worker's lease has lapsed. Run it again to carry on."];
  }
  if (needsResume(session))
    return status === "paused" && session.pause
      ? undefined
      : ["waiting", "Waiting for a resume", "Workers leave it alone until you resume it."];
  if (work.waitingFor === "worker") {
    const body = (
      <>
        Due <Time at={work.dueAt} />, for a worker that runs <code>{agentType}</code>.
        {lease && ` The lease of ${lease.owner} has lapsed.`}
        {inbox}
      </>
    );
    return ["waiting", "Waiting for a worker", body];
  }
  if (!turn?.isOpen) return ["idle", "Waiting for a message", "The next one starts a turn."];
  const body = (
    <>
      <Until at={work.dueAt} />.{inbox}
    </>
  );
  return ["waiting", waitTitle(work.waitingFor ?? "time", entries.filter(isWaiting)), body];
}

export function Standing(props: Props): JSX.Element {
  const { canWrite } = useAccount();
  const failure = failureOf(props.history);
  const [tone, title, body] = failure ? ["failed"] : (situationOf(props) ?? []);
  // Retry stays in place, so that its open dialog can say that it is too late.
  return (
    <section class={tone ? `card standing ${tone}` : "dormant"}>
      {failure ? (
        <Failed {...props} failure={failure} />
      ) : (
        tone && (
          <div>
            <h2>{title}</h2>
            <p>{body}</p>
          </div>
        )
      )}
      {canWrite && <Retry history={props.history} isHidden={!failure} onTried={props.onTried} />}
    </section>
  );
}
