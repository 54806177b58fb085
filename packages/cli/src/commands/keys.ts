import type { ApiKey, KeyScope } from "@belay/client";
import { KEY_SCOPES } from "@belay/protocol";
import type { Command } from "commander";
import { connect } from "../client/connect.ts";
import { type ClientOptions, clientCommand } from "../client/define.ts";
import { type ListOptions, printList, withListOptions } from "../client/lists.ts";
import { type Duration, duration, oneOf } from "../option-values.ts";
import { type ConfirmOptions, confirm, yesOption } from "../terminal/confirm.ts";
import { type Column, time } from "../terminal/layout.ts";
import { note, print } from "../terminal/print.ts";

interface CreateOptions extends ClientOptions {
  scope?: KeyScope;
  name?: string;
  ttl?: Duration;
}

const COLUMNS: Column<ApiKey>[] = [
  { heading: "ID", cell: ({ id }) => id },
  { heading: "ORGANIZATION", cell: ({ organizationId }) => organizationId },
  { heading: "SCOPE", cell: ({ scope }) => scope },
  { heading: "CREATED", cell: ({ createdAt }) => time(createdAt) },
  { heading: "EXPIRES", cell: ({ expiresAt }) => time(expiresAt) ?? "never" },
  { heading: "NAME", cell: ({ name }) => name },
];

async function create(organizationId: string, options: CreateOptions): Promise<void> {
  const { scope, name, ttl } = options;
  const { admin } = await connect(options, "adminKey");
  const expiresAt =
    typeof ttl === "number" ? new Date(Date.now() + ttl * 1000).toJSON() : undefined;
  const created = await admin.createKey({ organizationId, scope, name, expiresAt });
  // The key alone, so that a script can capture it.
  print(options, created, created.key);
  if (options.json) return;
  note(`Created the ${created.scope} key ${created.id}. Keep it now: it is not shown again.`);
}

async function list(named: string | undefined, options: ListOptions): Promise<void> {
  const organizationId = named ?? options.organizationId;
  const { admin } = await connect(options, "adminKey");
  await printList(options, "key", (page) => admin.listKeys({ organizationId, ...page }), COLUMNS);
}

async function revoke(id: string, options: ClientOptions & ConfirmOptions): Promise<void> {
  const { admin } = await connect(options, "adminKey");
  await confirm(options, `revoke the key ${id}`);
  print(options, await admin.revokeKey(id), `Revoked ${id}.`);
}

export function addKeysCommands(program: Command): void {
  const keys = program.command("keys").description("Manage API keys, with the admin key.");

  clientCommand(keys, "create <organization>", "Create a key, and print it once.", [
    "belay keys create acme --scope read --name dashboard --ttl 90d",
    "belay keys create '*'    # a service key, for every organization",
  ])
    .option("--scope <scope>", "write (the default) or read", oneOf(KEY_SCOPES))
    .option("--name <text>", "what it is for")
    .option("--ttl <time>", "how long it works: 12h, 90d or never (the default)", duration)
    .action(create);

  withListOptions(
    clientCommand(keys, "list [organization]", "List keys, without their secrets.", [
      "belay keys list acme",
    ]),
  ).action(list);

  clientCommand(keys, "revoke <id>", "Revoke a key, by the id that `keys list` shows.", [
    'belay keys revoke "$KEY_ID" --yes',
  ])
    .addOption(yesOption())
    .action(revoke);
}
