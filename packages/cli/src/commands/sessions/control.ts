import type { Command } from "commander";
import { connect } from "../../client/connect.ts";
import { type ClientOptions, clientCommand } from "../../client/define.ts";
import { CommandError } from "../../command-error.ts";
import { EXIT_CODES } from "../../exit-codes.ts";
import { jsonOption } from "../../files/json-input.ts";
import { type Duration, duration, ttlSecondsOf } from "../../option-values.ts";
import { print } from "../../terminal/print.ts";

interface PauseOptions extends ClientOptions {
  reason?: string;
  request?: string;
  ttl?: Duration;
}

interface ResumeOptions extends ClientOptions {
  force?: boolean;
  retryFailed?: boolean;
}

interface RespondOptions extends ClientOptions {
  response: string;
  pauseId?: string;
}

async function pause(id: string, options: PauseOptions): Promise<void> {
  const { reason, ttl } = options;
  const request = await jsonOption("--request", options.request);
  const api = await connect(options);
  const ttlSeconds = ttlSecondsOf(ttl);
  const session = await api.sessions.pause(id, { reason, request, ttlSeconds });
  const waiting = session.pause?.awaitingResponse ? " It waits for a response." : "";
  print(options, session, `Paused ${id}.${waiting}`);
}

async function resume(id: string, options: ResumeOptions): Promise<void> {
  const { force, retryFailed } = options;
  const resumed = await (await connect(options)).sessions.resume(id, { force, retryFailed });
  const { checkpoint } = resumed;
  const place = checkpoint ? ` at checkpoint ${checkpoint.seq} (${checkpoint.step})` : "";
  print(options, resumed, `Resumed ${id}${place}. Steps that have finished do not run again.`);
}

async function respond(id: string, options: RespondOptions): Promise<void> {
  const response = await jsonOption("--response", options.response);
  const api = await connect(options);
  const pauseId = options.pauseId ?? (await api.sessions.get(id)).pause?.id;
  if (pauseId === undefined) {
    throw new CommandError(`${id} is not waiting for a response.`, EXIT_CODES.conflict);
  }
  const session = await api.sessions.respond(id, { pauseId, response });
  const next = session.work ? "A worker carries it on." : "Its next run gets the response.";
  print(options, session, `Answered ${id}. ${next}`);
}

export function addControlCommands(sessions: Command): void {
  clientCommand(sessions, "pause <session>", "Pause an active session.", [
    'belay sessions pause order-7 --reason "Supplier is closed" --ttl 7d',
  ])
    .option("--reason <text>", "why")
    .option("--request <json>", "a question that a person must answer: JSON, or @file")
    .option("--ttl <time>", "how long it is kept while paused: 12h, 30d or never", duration)
    .action(pause);

  clientCommand(sessions, "resume <session>", "Make a session active, or due if workers run it.", [
    "belay sessions resume order-7 --retry-failed",
  ])
    .option("--force", "take it although a worker holds its lease")
    .option("--retry-failed", "resume it although it failed")
    .action(resume);

  clientCommand(sessions, "respond <session>", "Answer a session that waits for a person.", [
    `belay sessions respond order-7 --response '{"approved": true}'`,
  ])
    .requiredOption("--response <json>", "JSON, or @file (required)")
    .option("--pause-id <id>", "answer only this pause; the current one unless given")
    .action(respond);
}
