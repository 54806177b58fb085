import { hasCode } from "@belay/protocol";

/** Whether a refusal says that the session, or the draft, is missing or has expired. */
export function isGone(error: unknown): boolean {
  return hasCode(error, "not_found", "session_expired");
}

/** For `catch`: takes such a refusal as nothing, and throws any other. */
export function unlessGone(error: unknown): undefined {
  if (isGone(error)) return undefined;
  throw error;
}
