import { isBelayError } from "@belay/client";
import type { Command } from "commander";
import type { Connection } from "../client/connect.ts";
import { resolveSettings } from "../client/settings.ts";
import { CommandError } from "../command-error.ts";
import { runDemoWorker } from "./agent.ts";
import { AGENT_COMMAND } from "./agent-process.ts";
import { demo } from "./demo.ts";

const HELP_FOOTER = `
It needs no model key. It uses the configured or local server if that is running, and otherwise a
throwaway one. It exits with 1 if a finished step ran twice.

Examples:
  belay demo
  belay demo --json`;

async function configuredConnection(): Promise<Connection | undefined> {
  const { url, apiKey, organizationId } = await resolveSettings({});
  return (
    url && apiKey && { url: url.value, apiKey: apiKey.value, organizationId: organizationId?.value }
  );
}

function withoutStack(error: unknown): never {
  throw isBelayError(error) ? new CommandError(error.message) : error;
}

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("Kill a worker part-way, and see another take over and repeat no finished step.")
    .option("--json", "print the evidence as JSON")
    .addHelpText("after", HELP_FOOTER)
    .action(async (_options: unknown, command: Command) => {
      const { json = false } = command.optsWithGlobals<{ json?: boolean }>();
      await demo(await configuredConnection(), json).catch(withoutStack);
    });

  program
    .command(`${AGENT_COMMAND} <session> [slow-step]`, { hidden: true })
    .action((agentName: string, slowStep?: string) =>
      runDemoWorker(agentName, slowStep).catch(withoutStack),
    );
}
