// The waits that a function can ask for, from the ask until `Waits` takes them over.

import { LIMITS } from "@belay/protocol";
import { BelayError, isBelayError } from "../errors.ts";
import { hashOf } from "../json.ts";
import { isoTime } from "../values/time.ts";
import { valueText } from "../values/write.ts";
import type { Ask } from "./ask.ts";
import type { Call } from "./call.ts";
import { type Facts, requestDigest } from "./journal.ts";
import {
  APPROVAL,
  CALL,
  countedKey,
  escapedName,
  nameWithin,
  RECEIVE,
  SLEEP,
  TIMEOUT,
} from "./keys.ts";
import { checkOptions, type Rule, requireThat, TIME, TTL } from "./options.ts";
import { answerOf, failureText, resultText } from "./outcome.ts";
import type { Outside, Wait } from "./outside.ts";
import type { Scope } from "./scope.ts";
import type { AgentApprovalOptions, ReceiveOptions, SleepOptions } from "./types.ts";
import { isUnnumbered } from "./unnumbered.ts";
import type { OpenWait } from "./waits.ts";

const NOTHING = resultText(undefined, "");
const SECONDS: Rule = [
  `a number of seconds from 0 to ${LIMITS.ttlSeconds}`,
  (value) => typeof value === "number" && value >= 0 && value <= LIMITS.ttlSeconds,
];

interface Plan extends Omit<OpenWait, "ask"> {
  /** From the server's time when the wait begins. */
  deadline?: ((now: number) => number) | undefined;
  /** Gives the child's id. */
  startChild?: (isRetry: boolean) => Promise<string>;
}

function within(seconds: number | undefined | null): Plan["deadline"] {
  return typeof seconds === "number" ? (now) => now + Math.ceil(seconds * 1000) : undefined;
}

function requireOutside({ host }: Call, what: string): Outside {
  if (host.outside) return host.outside;
  throw new BelayError(
    "configuration",
    `${what} needs a worker to wake the run. Use defineAgent, not belay.run.`,
  );
}

/** Records when it ends, and which child it is for, so that a resume goes on with the same wait. */
async function begin(call: Call, ask: Ask, plan: Plan): Promise<void> {
  const { journal, outside } = call.host;
  const { key, wait, deadline, startChild } = plan;
  const earlier = journal.get(key)?.facts;
  // A fork or an import has its source's record, but not its child, so it starts its own.
  const isInherited = startChild && earlier?.child !== outside?.childIdFor(key);
  let facts: Facts | undefined = earlier?.isWaiting && !isInherited ? earlier : undefined;
  if (call.scheduler.isHalted || call.scheduler.isCancelled) return;
  ask.state = "storing";
  if (!facts && outside && (deadline || startChild)) {
    const child = await startChild?.(earlier?.runAgain ?? false);
    const now = deadline ? await outside.readTime() : outside.now();
    facts = {
      isWaiting: true,
      startedAt: isoTime(now),
      until: deadline && isoTime(deadline(now)),
      child,
    };
    await journal.record(key, "null", facts).storing;
  }
  wait.until = facts?.until === undefined ? undefined : Date.parse(facts.until);
  call.waits?.add({ ...plan, ask });
}

function start(call: Call, ask: Ask, plan: Plan): void {
  const onRefused = (error: unknown): void => {
    if (isBelayError(error, "invalid_request", "too_large", "session_exists")) {
      call.replay(ask, call.host.journal.recordOutcome(plan.key, failureText(error), {}));
      return;
    }
    call.scheduler.hold(ask);
    if (!call.scheduler.isCancelled) call.halt({ type: "stopped", error });
  };
  call.scheduler.start(ask, () => void begin(call, ask, plan).catch(onRefused));
}

function askNamed(
  call: Call,
  scope: Scope,
  kind: string,
  given: string,
  planFor: (key: string) => Omit<Plan, "key">,
): Promise<unknown> {
  const name = kind + nameWithin(scope.prefix, escapedName(given));
  const key = countedKey(name, scope.count(name));
  const ask = call.scheduler.open(scope, key);
  const entry = call.host.journal.outcome(key);
  if (entry) call.replay(ask, entry);
  else start(call, ask, { ...planFor(key), key });
  return ask.promise;
}

export function askSleep(
  call: Call,
  scope: Scope,
  name: string,
  options: SleepOptions,
): Promise<unknown> {
  requireOutside(call, "run.sleep");
  checkOptions<{ seconds?: number; until?: unknown }>("run.sleep", options, {
    seconds: SECONDS,
    until: TIME,
  });
  const { seconds, until } = options as { seconds?: number; until?: Date | string };
  if ((typeof seconds === "number") === Boolean(until))
    throw new BelayError("invalid_request", "run.sleep needs either seconds or until.");
  const deadline = within(seconds) ?? (() => new Date(until as Date | string).getTime());
  return askNamed(call, scope, SLEEP, name, () => ({
    wait: { kind: "time" },
    timeoutText: NOTHING,
    deadline,
  }));
}

export function askMessages(
  call: Call,
  scope: Scope,
  name: string,
  options: ReceiveOptions,
  takesAll: boolean,
): Promise<unknown> {
  requireOutside(call, takesAll ? "run.takeMessages" : "run.receive");
  checkOptions("run.receive", options, { timeoutSeconds: SECONDS });
  const deadline = within(options.timeoutSeconds);
  return askNamed(call, scope, RECEIVE, name, () => ({
    wait: { kind: "message" },
    timeoutText: NOTHING,
    deadline,
    takesAll,
  }));
}

export function askChild(
  call: Call,
  scope: Scope,
  name: string,
  agent: string | { name: string; kind?: string },
  input: unknown,
): Promise<unknown> {
  const outside = requireOutside(call, "run.call");
  const agentType = typeof agent === "string" ? agent : agent?.name;
  const isTask = typeof agent === "string" || agent?.kind === "task";
  requireThat("The agent of run.call", agentType, [
    "a task, or its name",
    (value) => isTask && typeof value === "string" && value !== "",
  ]);
  const inputText = input === undefined ? undefined : valueText(input, "input");
  return askNamed(call, scope, CALL, name, (key) => ({
    wait: { kind: "child" },
    timeoutText: NOTHING,
    startChild: (isRetry) => outside.startChild({ key, agentType, inputText, isRetry }),
  }));
}

export function askApproval(
  call: Call,
  scope: Scope,
  given: string,
  request: unknown,
  options: AgentApprovalOptions,
): Promise<unknown> {
  const { journal } = call.host;
  const name = APPROVAL + nameWithin(scope.prefix, escapedName(given));
  checkOptions("run.approve", options, {
    ttlSeconds: TTL,
    timeoutSeconds: SECONDS,
    by: ['"user"', (value) => value === "user"],
  });
  const { ttlSeconds, timeoutSeconds, by } = options;
  if (within(timeoutSeconds) || by) requireOutside(call, "An approval with timeoutSeconds or by");
  const requestText = valueText(request ?? {}, "request");
  const digest = requestDigest(requestText);
  const question = `${digest} ${name}`;
  const asking = scope.count(question);
  const identity = countedKey(question, asking);
  const ask = call.scheduler.open(scope, identity);
  const key = TIMEOUT + scope.prefix + hashOf(identity).slice(0, 24);
  const timedOut = journal.outcome(key);
  // An answer that is tied to no request can only go by its place.
  const byPlace = journal.outcome(countedKey(name, scope.count(name)));
  const isUntied = byPlace && isUnnumbered(byPlace) && !byPlace.facts.request;
  if (timedOut) {
    call.replay(ask, timedOut);
    return ask.promise;
  }
  const answers = journal.answersTo(name, digest);
  // An earlier asking may have lost a race and never been answered, so a count would not do.
  const answer = isUntied
    ? byPlace
    : (answers.find(({ facts }) => facts.asking === asking) ??
      answers.filter(({ facts }) => !facts.asking)[scope.count(`answer ${question}`) - 1]);
  if (answer) call.replay(ask, answer, () => answerOf(answer.text));
  else {
    const wait: Wait = { kind: "approval", name, requestText, digest, ttlSeconds, by };
    const late = new BelayError(
      "approval_timeout",
      `Nobody answered "${given}" within ${timeoutSeconds} s.`,
    );
    if (call.waits)
      start(call, ask, {
        key,
        wait,
        asking,
        timeoutText: failureText(late),
        deadline: within(timeoutSeconds),
      });
    else call.scheduler.hold(ask, wait);
  }
  return ask.promise;
}
