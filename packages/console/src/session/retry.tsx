// Retries a failed run or turn, having said what that will do twice.

import { RawJson, type Routes } from "@belay/client";
import type { JSX } from "preact";
import { useAccount } from "../account.ts";
import { Action } from "../ui/action.tsx";
import { useLoad } from "../use-load.ts";
import { failureOf } from "./failure.ts";
import { type History, isFinished, type Message } from "./history.ts";
import { readKey, type Step, stepName, stepOf } from "./step.ts";
import { currentTurn, requireSameSession } from "./unchanged.ts";

const STEPS_NAMED = 8;

/** A message of the AI SDK has an id, and may only come again in its own place. */
function repeated(message: RawJson): RawJson {
  const fields = message.members();
  if (!fields.get("message")?.members().has("parts")) return message;
  return RawJson.fromMembers(fields.set("replaces", RawJson.of(true)));
}

async function sendAgain(api: Routes<true>, history: History, opener: Message): Promise<void> {
  const { session } = history;
  const { turn, lastMessage } = await currentTurn(api, session);
  if (turn !== opener.seq || lastMessage !== history.turn?.lastMessage)
    throw new Error(
      `Turn ${opener.seq} has been retried, or another message has followed it, so nothing was sent.`,
    );
  // Two tabs can both pass that check. The key holds for the session's life.
  await api.messages.append(
    session.id,
    { message: repeated(opener.message), whenBusy: "reject" },
    { idempotencyKey: `console-retry-${session.uid}-${opener.seq}` },
  );
}

function listed(steps: Step[]): string {
  const names = steps.slice(0, STEPS_NAMED).map(({ key }) => `“${stepName(key)}”`);
  const more = steps.length - names.length;
  return names.join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function pathsAround({ key }: Step): string[] {
  const { names } = readKey(key);
  return names.slice(1).map((_, index) => JSON.stringify(names.slice(0, index + 1)));
}

function pathOf({ key }: Step): string {
  return JSON.stringify(readKey(key).names);
}

function StepsAffected({ steps }: { steps: Step[] }): JSX.Element | null {
  const work = steps
    .filter(({ key, isWaiting }) => !isWaiting && (readKey(key).mark ?? "call") === "call")
    .sort((one, other) => (one.order ?? 0) - (other.order ?? 0));
  const isDone = (step: Step): boolean => !step.isFailure && !step.runsAgain;
  // A finished step is not entered again, and stands for all that is within it.
  const done = new Set(work.filter(isDone).map(pathOf));
  const reached = work.filter((step) => !pathsAround(step).some((path) => done.has(path)));
  const marked = reached.filter(({ runsAgain }) => runsAgain);
  const around = new Set(marked.flatMap(pathsAround));
  const again = marked.filter((step) => !around.has(pathOf(step)));
  if (again.length === 0) return null;
  const failedAt = again[0]?.order ?? Infinity;
  const later = reached.filter((step) => isDone(step) && (step.order ?? 0) > failedAt);
  return (
    <>
      <p>Runs again: {listed(again)}.</p>
      {later.length > 0 && (
        <p>
          Finished after that failure, and <strong>not undone</strong>: {listed(later)}.
        </p>
      )}
    </>
  );
}

/** Why the parent will not see the child's result, if that is so. */
async function parentWarning(
  api: Routes<true>,
  { id, parentId }: { id: string; parentId: string },
  options: { signal: AbortSignal },
): Promise<string | undefined> {
  const parent = await api.sessions.summary(parentId, options);
  if (parent.status === "failed")
    return "Its parent has failed, and will not see the result unless it is retried too.";
  if (isFinished(parent)) return "Its parent has already finished, and will not see the result.";
  if (!parent.work) return undefined;
  const movedOn = "Its parent no longer waits for it, and will not see the result.";
  const { kind, turn, isOpen } = await api.turns.get(parentId, options);
  const isTurn = kind === "conversation";
  if (isTurn && !isOpen) return movedOn;
  const prefix = `${isTurn ? `${turn}/` : ""}#call `;
  for await (const outline of api.steps.outlines(parentId, { prefix }, options)) {
    const { child, isWaiting, runsAgain } = stepOf(outline);
    if (child === id) return isWaiting || runsAgain ? undefined : movedOn;
  }
  return isTurn ? movedOn : undefined;
}

function ParentNote(child: { id: string; parentId: string }): JSX.Element | null {
  const { api } = useAccount();
  const { data, error } = useLoad((options) => parentWarning(api, child, options), [child.id]);
  if (error !== undefined) return <p>Its parent could not be read, and may not see the result.</p>;
  return data ? <p>{data}</p> : null;
}

export function Retry(props: {
  history: History;
  isHidden: boolean;
  onTried(): void;
}): JSX.Element {
  const { api } = useAccount();
  const { history, isHidden, onTried } = props;
  const { session, turn, messages, steps } = history;
  const { id, parentId, version } = session;
  const shared = { label: "Retry", tone: "primary", onTried } as const;
  if (session.status === "failed") {
    const resume = async (): Promise<void> => {
      await requireSameSession(api, session);
      await api.sessions.resume(id, { retryFailed: true, expectedVersion: version });
    };
    // An open dialog is not drawn again, so it must not be opened on some of the steps.
    return (
      <Action {...shared} isHidden={isHidden || !!history.isPartial} perform={resume}>
        <p>
          The run goes on from where it stopped. Steps that have finished do not run again.
          {!session.work && " No worker runs this session, so your program must then run it again."}
        </p>
        <StepsAffected steps={steps} />
        {failureOf(history)?.isCancel &&
          steps.some(({ child, isWaiting }) => child && isWaiting) && (
            <p>Children that the cancel stopped are resumed too.</p>
          )}
        {parentId && <ParentNote id={id} parentId={parentId} />}
      </Action>
    );
  }
  const opener = messages.find(({ seq }) => seq === turn?.turn);
  return (
    <Action
      {...shared}
      isHidden={isHidden || !opener}
      perform={async () => opener && sendAgain(api, history, opener)}
    >
      <p>
        Sends the same message again. That is a new turn, so all of its steps run afresh, with new
        idempotency keys: a payment that the failed turn made is made again.
      </p>
    </Action>
  );
}
