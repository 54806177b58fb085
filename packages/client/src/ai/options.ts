import type { streamText, ToolSet, UIMessage, UIMessageStreamOptions } from "ai";
import { BelayError } from "../errors.ts";
import { FUNCTION, POSITIVE, type Rule, requireThat, WHOLE } from "../replay/options.ts";

const FROM_THE_TURN = "The conversation is run.messages, and prepareStep can change what is sent.";
const IN_ONE_PROCESS = "It needs the whole reply to run in one process.";
const AROUND_TOOLS = "Tools run as steps, so put that code in the tool.";
const AFTERWARDS = "Put that code in a step after streamTurn.";

const COUNT: Rule = ["a whole number of 1 or more", (n) => Number.isInteger(n) && Number(n) > 0];

/** What `streamText` takes and a turn cannot honour, with what to do. */
const REFUSED = {
  prompt: FROM_THE_TURN,
  messages: FROM_THE_TURN,
  abortSignal: "Cancel the turn instead.",
  onEnd: AFTERWARDS,
  onFinish: AFTERWARDS,
  onToolExecutionStart: AROUND_TOOLS,
  onToolExecutionEnd: AROUND_TOOLS,
  experimental_onToolCallStart: AROUND_TOOLS,
  experimental_onToolCallFinish: AROUND_TOOLS,
  experimental_steering: IN_ONE_PROCESS,
  experimental_toolCallers: IN_ONE_PROCESS,
} as const;

/** Those of `streamText`, and a few more. */
export type StreamTurnOptions<Tools extends ToolSet = ToolSet> = Omit<
  Parameters<typeof streamText<Tools>>[0],
  keyof typeof REFUSED
> & {
  /** Past it, the calls that wait for approval are denied, and the reply goes on. */
  approvalTimeoutSeconds?: number;
  /** Accepts a file that a page sends by its address. Only `data:` URLs are taken otherwise. */
  allowFileUrl?: (url: URL) => boolean;
  /** What the page is told when a model call fails. By default it is told nothing of the cause. */
  errorText?: (error: unknown) => string;
  /** As for `toUIMessageStream`. It sees the parts of each model call. */
  messageMetadata?: UIMessageStreamOptions<UIMessage>["messageMetadata"];
};

export function unsupported(what: string, advice: string): BelayError {
  return new BelayError("configuration", `streamTurn does not take ${what}. ${advice}`);
}

export function checkTurnOptions(options: StreamTurnOptions): void {
  requireThat("The option model of streamTurn", options?.model, ["a model", Boolean]);
  const given: Record<string, unknown> = options;
  for (const [name, advice] of Object.entries(REFUSED))
    if (given[name] !== undefined) throw unsupported(name, advice);
  for (const [name, tool] of Object.entries(options.tools ?? {}))
    if (tool.deferLoading) throw unsupported(`deferLoading, which "${name}" has`, IN_ONE_PROCESS);
  const rules = {
    approvalTimeoutSeconds: POSITIVE,
    toolCallConcurrency: COUNT,
    streamRetries: WHOLE,
    allowFileUrl: FUNCTION,
    errorText: FUNCTION,
    messageMetadata: FUNCTION,
  };
  for (const [name, rule] of Object.entries(rules))
    if (given[name] !== undefined)
      requireThat(`The option ${name} of streamTurn`, given[name], rule);
}
