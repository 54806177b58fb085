// Giving work to the agents that workers run.

import { setTimeout } from "node:timers/promises";
import type { SessionDetail } from "@belay/client";
import { type Exact, WHEN_BUSY, type WhenBusy } from "@belay/protocol";
import type { Command } from "commander";
import { connect } from "../../client/connect.ts";
import { type ClientOptions, clientCommand } from "../../client/define.ts";
import { CommandError } from "../../command-error.ts";
import { EXIT_CODES } from "../../exit-codes.ts";
import { jsonOption } from "../../files/json-input.ts";
import { moment, oneOf, positiveNumber } from "../../option-values.ts";
import { print } from "../../terminal/print.ts";
import { withProgress } from "../../terminal/progress.ts";
import {
  type NewSessionOptions,
  requestOf,
  withNewSessionOptions,
  withSessionFields,
} from "./new-session.ts";
import { describeSession } from "./read.ts";

const POLL_MS = 250;

async function enqueue(
  agentType: string,
  options: NewSessionOptions & { start?: string },
): Promise<void> {
  const request = { ...(await requestOf(options)), agentType, start: options.start ?? "now" };
  const session = await (await connect(options)).sessions.create(request);
  print(options, session, `Enqueued ${session.id}.`);
}

async function send(
  id: string,
  text: string,
  options: NewSessionOptions & { whenBusy?: WhenBusy },
): Promise<void> {
  const message = await jsonOption("the message", text);
  const { agentType, ...fields } = await requestOf(options);
  if (agentType === undefined && Object.values(fields).some((value) => value !== undefined)) {
    throw new CommandError("The options of a new conversation need --agent-type.");
  }
  const create = agentType === undefined ? undefined : { ...fields, agentType };
  const api = await connect(options);
  const sent = await api.messages.append(id, { message, whenBusy: options.whenBusy, create });
  print(options, sent, `Sent message ${sent.seq} to ${id}.`);
}

async function cancel(id: string, options: ClientOptions & { reason?: string }): Promise<void> {
  const session = await (await connect(options)).sessions.cancel(id, { reason: options.reason });
  const outcome = session.status === "failed" ? id : `the current turn of ${id}, if it had one`;
  print(options, session, `Cancelled ${outcome}.`);
}

/** Whether it has ended, or can go no further without somebody's answer, message or resume. */
function isAtRest({ status, work }: Exact<SessionDetail>): boolean {
  if (status !== "paused") return status !== "active";
  return !["worker", "time", "child"].includes(work?.waitingFor ?? "");
}

async function wait(id: string, options: ClientOptions & { timeout?: number }): Promise<void> {
  const api = await connect(options);
  const deadline = Date.now() + (options.timeout ?? Infinity) * 1000;
  let session = await api.sessions.get(id);
  await withProgress(async (report) => {
    for (let polls = 1; !isAtRest(session); polls++) {
      const waitingFor = session.work?.waitingFor;
      const standing = waitingFor ? `waits for a ${waitingFor}` : "is running";
      if (Date.now() >= deadline) throw new CommandError(`Timed out: ${id} ${standing}.`);
      report(`It ${standing}`);
      await setTimeout(POLL_MS * Math.min(Math.ceil(polls / 8), 4));
      session = await api.sessions.get(id);
    }
  });
  print(options, session, () => describeSession(session));
  if (session.status === "failed") process.exitCode = EXIT_CODES.failed;
  if (session.status === "expired") process.exitCode = EXIT_CODES.notFound;
}

export function addWorkCommands(sessions: Command): void {
  withNewSessionOptions(
    clientCommand(sessions, "enqueue <agent>", "Start a task, for a worker to run.", [
      `belay sessions enqueue refund --id refund-7 --input '{"order": 7}'`,
      "belay sessions enqueue digest --start 12h",
    ]),
  )
    .option("--start <time>", "a delay such as 15m, or an ISO time; now unless given", moment)
    .action(enqueue);

  withSessionFields(
    clientCommand(sessions, "send <session> <message>", "Send a message: JSON, or @file.", [
      `belay sessions send chat-1 '{"text": "Hi"}' --agent-type support --user-id u1`,
      `belay sessions send chat-1 '{"text": "Stop"}' --when-busy interrupt`,
    ])
      .option("--when-busy <mode>", "queue (the default), reject or interrupt", oneOf(WHEN_BUSY))
      .optionsGroup("To start a conversation if there is none:")
      .option("--agent-type <type>", "its agent"),
  ).action(send);

  clientCommand(sessions, "cancel <session>", "Fail a task, or end a conversation's turn.", [
    'belay sessions cancel refund-7 --reason "Ordered by mistake"',
  ])
    .option("--reason <text>", "why")
    .action(cancel);

  clientCommand(sessions, "wait <session>", "Show a session once it ends or needs somebody.", [
    "belay sessions wait refund-7 --timeout 60",
  ])
    .option("--timeout <seconds>", "give up after this long", positiveNumber)
    .action(wait);
}
