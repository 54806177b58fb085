import type { Command } from "commander";
import { connect } from "../../client/connect.ts";
import { type ClientOptions, clientCommand } from "../../client/define.ts";
import { positiveNumber } from "../../option-values.ts";
import { type ConfirmOptions, confirm, yesOption } from "../../terminal/confirm.ts";
import { count } from "../../terminal/layout.ts";
import { print } from "../../terminal/print.ts";
import { type NewSessionOptions, requestOf, withNewSessionOptions } from "./new-session.ts";

async function create(options: NewSessionOptions & { agentType: string }): Promise<void> {
  const request = { ...(await requestOf(options)), agentType: options.agentType };
  const session = await (await connect(options)).sessions.create(request);
  print(options, session, `Created ${session.id}.`);
}

async function fork(id: string, options: NewSessionOptions & { seq?: number }): Promise<void> {
  const request = { ...(await requestOf(options)), seq: options.seq };
  const session = await (await connect(options)).sessions.fork(id, request);
  print(options, session, `Forked ${id} as ${session.id}.`);
}

async function remove(id: string, options: ClientOptions & ConfirmOptions): Promise<void> {
  const api = await connect(options);
  if (!options.yes) {
    const { status, checkpointCount } = await api.sessions.get(id);
    const contents = count(checkpointCount, "checkpoint");
    await confirm(options, `delete the ${status} session ${id} and its ${contents}`);
  }
  print(options, await api.sessions.delete(id), `Deleted ${id}.`);
}

export function addLifetimeCommands(sessions: Command): void {
  withNewSessionOptions(
    clientCommand(sessions, "create", "Create a session.", [
      "belay sessions create --agent-type billing --id order-7 --ttl 30d",
      "belay sessions create --agent-type research --input @question.json",
    ]).requiredOption("--agent-type <type>", "the type of agent (required)"),
  ).action(create);

  withNewSessionOptions(
    clientCommand(sessions, "fork <session>", "Start a new session from a checkpoint.", [
      "belay sessions fork order-7 --seq 3 --id order-7-retry",
    ])
      .option("--seq <number>", "the checkpoint; the latest unless given", positiveNumber)
      .option("--agent-type <type>", "the type of agent; the source's unless given"),
  ).action(fork);

  clientCommand(sessions, "delete <session>", "Delete a session and everything under it.", [
    "belay sessions delete order-7 --yes",
  ])
    .addOption(yesOption())
    .action(remove);
}
