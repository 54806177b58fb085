import type { JSX } from "preact";
import { useAccount } from "../account.ts";
import { Action } from "../ui/action.tsx";
import { JsonTree } from "../ui/json-tree.tsx";
import { Time } from "../ui/parts.tsx";
import type { ActionsProps } from "./actions.tsx";
import { jsonFrom } from "./json-input.ts";
import { Until } from "./until.tsx";

/** The latest pause: what it asks, and its answer or the ways to give one. */
export function Approval({
  session: { id, status, pause, work, expiresAt },
  onTried,
}: ActionsProps): JSX.Element {
  const { api, canWrite } = useAccount();
  const isAsking = pause?.request !== undefined && pause.request.kind !== "null";
  const isOpen = !!pause?.awaitingResponse;
  // Where workers run it, most pauses are waits, which the standing explains.
  const shown = isOpen || (status === "paused" && !work?.waitingFor) ? pause : null;
  const respond = (response: unknown): Promise<unknown> =>
    api.sessions.respond(id, { pauseId: pause?.id ?? "", response });
  const decide = (approved: boolean) => (field: (name: string) => string) =>
    respond({ approved, message: field("message") || undefined });
  const shared = { onTried, isHidden: !isOpen };
  const message = (
    <label>
      Message (optional) <input name="message" />
    </label>
  );
  const heading = isOpen ? "Waiting for approval" : isAsking ? "Latest request" : "Paused";
  const deadline = pause?.answerBy ?? expiresAt;

  // With nothing to show it stays in place, so that an open dialog can say that it is too late.
  return (
    <section class={shown ? `card ${isOpen ? "asking" : ""}` : "dormant"}>
      <div class="row between">
        <div>
          {shown && (
            <h2>
              {heading}
              {shown.reason && `: ${shown.reason}`}
            </h2>
          )}
          {isOpen && (
            <p>
              <Until at={deadline} />
              {deadline && !pause?.answerBy && ", when the session expires"}.
              {pause?.by === "user" && " The session's own user may answer."}
            </p>
          )}
        </div>
        {canWrite && (
          <div class="row">
            <Action {...shared} label="Approve" tone="primary" perform={decide(true)}>
              <p>
                The agent gets <code>{'{"approved": true}'}</code>. An answer is final.
              </p>
              {message}
            </Action>
            <Action {...shared} label="Reject" tone="danger" perform={decide(false)}>
              <p>
                The agent gets <code>{'{"approved": false}'}</code>. An answer is final.
              </p>
              {message}
            </Action>
            <Action
              {...shared}
              label="Answer"
              perform={async (field) => respond(jsonFrom("answer", field("answer")))}
            >
              <label>
                Any JSON <textarea name="answer" rows={5} required />
              </label>
            </Action>
          </div>
        )}
      </div>
      {isAsking && shown?.request && <JsonTree value={shown.request} />}
      {shown?.respondedAt && shown.response && (
        <>
          <h3>
            Answered <Time at={shown.respondedAt} />
          </h3>
          <JsonTree value={shown.response} />
        </>
      )}
    </section>
  );
}
