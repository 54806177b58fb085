import type { ArchivedSession, ListArchiveQuery } from "@belay/client";
import type { Command } from "commander";
import { connect } from "../client/connect.ts";
import { type ClientOptions, clientCommand } from "../client/define.ts";
import { type ListOptions, printList, withListOptions } from "../client/lists.ts";
import { type Duration, duration, ttlSecondsOf } from "../option-values.ts";
import { type ConfirmOptions, confirm, yesOption } from "../terminal/confirm.ts";
import { type Column, size, time } from "../terminal/layout.ts";
import { print } from "../terminal/print.ts";
import { withProgress } from "../terminal/progress.ts";

const COLUMNS: Column<ArchivedSession>[] = [
  { heading: "ID", cell: ({ id }) => id },
  { heading: "SESSION", cell: ({ sessionId }) => sessionId },
  { heading: "USER", cell: ({ userId }) => userId },
  { heading: "EXPIRED", cell: ({ expiredAt }) => time(expiredAt) },
  { heading: "SIZE", cell: ({ sizeBytes }) => size(sizeBytes) },
  { heading: "TITLE", cell: ({ title }) => title },
];

async function list(options: ListOptions & ListArchiveQuery): Promise<void> {
  const { archive } = await connect(options);
  const { sessionId, userId } = options;
  await printList(
    options,
    "archive",
    (page) => archive.list({ sessionId, userId, ...page }),
    COLUMNS,
  );
}

async function restore(
  id: string,
  options: ClientOptions & { id?: string; ttl?: Duration },
): Promise<void> {
  const { archive } = await connect(options);
  const request = { id: options.id, ttlSeconds: ttlSecondsOf(options.ttl) };
  const session = await withProgress((show) =>
    archive.restore(id, request, {
      onProgress: ({ restoredBytes, totalBytes }) =>
        show(`Restored ${size(restoredBytes)} of ${size(totalBytes)}`),
    }),
  );
  print(options, session, `Restored ${session.id}.`);
}

async function remove(id: string, options: ClientOptions & ConfirmOptions): Promise<void> {
  const { archive } = await connect(options);
  await confirm(options, `delete the archive ${id}`);
  print(options, await archive.delete(id), `Deleted the archive ${id}.`);
}

export function addArchiveCommands(program: Command): void {
  const archive = program.command("archive").description("Find and restore expired sessions.");
  withListOptions(
    clientCommand(archive, "list", "List archived sessions, the latest to expire first.", [
      "belay archive list --session-id order-7",
    ]),
  )
    .option("--session-id <id>", "only those that had this id")
    .option("--user-id <id>", "only this user's")
    .action(list);

  clientCommand(archive, "restore <archive>", "Bring an archived session back.", [
    "belay archive restore 7k2m9x4q1v8c3b6n5t0r --id order-7-again --ttl 30d",
  ])
    .option("--id <id>", "the session's id; the one that it had unless given")
    .option("--ttl <time>", "how long it is kept: 90s, 12h, 30d or never", duration)
    .action(restore);

  clientCommand(archive, "delete <archive>", "Delete an archived session for good.", [
    "belay archive delete 7k2m9x4q1v8c3b6n5t0r --yes",
  ])
    .addOption(yesOption())
    .action(remove);
}
