import {
  readArchivePlace,
  readCorsOrigins,
  readSettings,
  SETTINGS,
  SettingError,
  type Settings,
} from "@belay/api/settings";
import { type Command, InvalidArgumentError, Option } from "commander";
import { CommandError, messageOf } from "../command-error.ts";
import { expandHome } from "../files/home.ts";
import { dataDirectoryPath } from "../local/data-directory.ts";
import { httpUrl, nonEmpty, onOrOff, tableName, wholeNumber } from "../option-values.ts";
import type { ServeSettings } from "./settings.ts";

const DAY_SECONDS = 86_400;

const HELP_FOOTER = `
BELAY_ADMIN_KEY sets the admin key. With the embedded engine one is made for you.

Examples:
  belay serve
  belay serve --port 9000 --data-dir ./sessions
  belay serve --table belay --dynamodb-endpoint http://127.0.0.1:8000 --create-table`;

export function addServeCommand(program: Command): void {
  const command: Command = program
    .command("serve")
    .description("Run the API, on the embedded engine or on a DynamoDB table.")
    .addHelpText("after", HELP_FOOTER)
    .action(async (options: ServeSettings) => {
      const settings = {
        ...options,
        ...sharedSettings(command),
        dataDir: dataDirectoryPath(options.dataDir),
        adminKey: adminKeyFromEnvironment(),
      };
      // Imported late, so that no other command pays for loading the AWS SDK.
      const { serve } = await import("./serve.ts");
      await serve(settings);
    });
  for (const option of serveOptions()) command.addOption(option);
}

function serveOptions(): Option[] {
  return [
    setting("--host <address>", "address to listen on", nonEmpty).default("127.0.0.1"),
    setting("--port <number>", "port; 0 picks a free one", wholeNumber(0, 65_535)).default(8787),
    setting("--data-dir <path>", "the embedded engine's data and keys", nonEmpty).default(".belay"),
    setting("--table <name>", "use this DynamoDB table, not the embedded engine", tableName),
    setting("--memory-table <name>", "with --table; its name and -memory unless set", tableName),
    setting("--dynamodb-endpoint <url>", "use this DynamoDB-compatible server", httpUrl),
    setting("--create-table [boolean]", "create the tables if they are missing", onOrOff),
    ...Object.entries(SETTINGS).map(([name, help]) =>
      setting(`${flagOf(name)} <value>`, help, nonEmpty),
    ),
    setting(
      "--archive <place>",
      "a directory or s3://bucket/prefix, for expired sessions",
      parserOf((text) => readArchivePlace(expandHome(text))),
    ),
    setting(
      "--cors-origins <origins>",
      "origins whose pages may call the API",
      parserOf(readCorsOrigins),
    ),
    setting("--log-requests <boolean>", "print a line of JSON for each request", onOrOff).default(
      true,
    ),
    setting(
      "--cleanup-interval-seconds <number>",
      "time between runs of cleanup; 0 turns it off",
      wholeNumber(0, DAY_SECONDS),
    ).default(60),
    setting("--engine-path <path>", "the Dynoxide binary to embed", (text) =>
      expandHome(nonEmpty(text)),
    ),
  ];
}

/** Has commander report what `read` throws as the fault of the flag. */
function parserOf<Value>(read: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return read(text);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };
}

function flagOf(variable: string): string {
  return variable.replace("BELAY", "-").toLowerCase().replaceAll("_", "-");
}

/** The settings that the Lambda function has too. */
function sharedSettings(command: Command): Settings {
  const given = Object.keys(SETTINGS).map((name) => [
    name,
    command.getOptionValue(new Option(flagOf(name)).attributeName()),
  ]);
  try {
    return readSettings(Object.fromEntries(given));
  } catch (error) {
    if (!(error instanceof SettingError)) throw error;
    throw new CommandError(`${flagOf(error.setting)} or ${error.message}`);
  }
}

/** A flag that can also be given as `BELAY_<FLAG>`. */
function setting<Value>(flags: string, help: string, parse: (text: string) => Value): Option {
  const option = new Option(flags, help).argParser(parse);
  return option.env(`BELAY_${option.name().toUpperCase().replaceAll("-", "_")}`);
}

function adminKeyFromEnvironment(): string | undefined {
  const key = process.env.BELAY_ADMIN_KEY;
  if (!key) return undefined;
  if (/^[!-~]+$/.test(key)) return key;
  throw new CommandError(
    "BELAY_ADMIN_KEY could not be sent in a header. Use printable ASCII with no spaces.",
  );
}
