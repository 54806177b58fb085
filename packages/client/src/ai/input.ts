// What a page sends, and what that does to the conversation. A page is not trusted: all that it
// can add is one user's message, of text and files.

import type { UIMessage } from "ai";
import { BelayError } from "../errors.ts";
import { fieldsOf } from "../fields.ts";
import { asJson, turnOfReply } from "./reply.ts";

const ID_CHARACTERS = 200;
const DATA_URL = /^data:[^,]*;base64,[A-Za-z0-9+/]*={0,2}$/;

/** A message in a conversation's inbox, and so `run.input`. A plain string is taken as its text. */
export interface ChatInput {
  message: UIMessage;
  /** The conversation is first cut back to before the user's message with the same id. */
  replaces?: boolean | undefined;
  /** The `body` that the page gave `sendMessage`. Nothing has checked it. */
  body?: unknown;
}

function refuse(why: string): never {
  throw new BelayError("invalid_input", `The chat message is refused: ${why}.`);
}

/** Built afresh, since provider fields would reach the model's provider as its own options. */
function userPart(given: unknown): UIMessage["parts"][number] {
  const { type, text, url, mediaType, filename } = fieldsOf(given);
  if (type === "text" && typeof text === "string") return { type, text };
  if (type !== "file") refuse("each part must be a text or a file");
  if (typeof url !== "string" || typeof mediaType !== "string" || !URL.canParse(url))
    refuse("a file needs a url and a mediaType");
  if (new URL(url).protocol === "data:" && !DATA_URL.test(url))
    refuse("a file's data: URL must be in base64");
  return { type, url, mediaType, ...(typeof filename === "string" && { filename }) };
}

export function checkedChatInput(input: unknown, turn: number): ChatInput {
  const { message, replaces } = fieldsOf(
    typeof input === "string" ? { message: { parts: [{ type: "text", text: input }] } } : input,
  );
  const { id = `message-${turn}`, role = "user", parts: given, metadata } = fieldsOf(message);
  if (!Array.isArray(given)) refuse("it must be a string, or { message } with a UI message");
  if (role !== "user") refuse('its role must be "user"');
  if (typeof id !== "string" || id === "" || id.length > ID_CHARACTERS)
    refuse(`its id must be 1 to ${ID_CHARACTERS} characters`);
  if (turnOfReply(id) !== undefined) refuse("its id is that of a reply");
  // Providers refuse a blank text, and would do so again in every later turn.
  const parts = given.map(userPart).filter((part) => part.type !== "text" || part.text.trim());
  if (parts.length === 0) refuse("it is empty");
  try {
    return { message: asJson({ id, role, parts, metadata }), replaces: replaces === true };
  } catch {
    return refuse("its metadata is not JSON");
  }
}

/** A worker or a provider would fetch any other URL, with its own access. */
export function checkFileUrls({ parts }: UIMessage, allows?: (url: URL) => boolean): void {
  for (const part of parts) {
    if (part.type !== "file" || DATA_URL.test(part.url)) continue;
    const isAllowed: unknown = allows?.(new URL(part.url));
    // A promise would pass for a yes.
    if (typeof fieldsOf(isAllowed).then === "function")
      throw new BelayError("configuration", "allowFileUrl cannot be async. Return true or false.");
    if (!isAllowed)
      refuse("a file must be a data: URL, unless the agent's allowFileUrl accepts it");
  }
}

export function withInput(history: UIMessage[], { message, replaces }: ChatInput): UIMessage[] {
  const index = history.findIndex(({ id }) => id === message.id);
  if (index === -1) return [...history, message];
  if (!replaces || history[index]?.role !== "user") refuse("another message has its id");
  return [...history.slice(0, index), message];
}
