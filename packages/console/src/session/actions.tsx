import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { useAccount } from "../account.ts";
import { counted } from "../format.ts";
import { HOME, navigate, sessionPath, setQuery } from "../router.tsx";
import { Action } from "../ui/action.tsx";
import { Lifetimes } from "../ui/lifetimes.tsx";
import { ErrorNote } from "../ui/states.tsx";
import { type History, isConversation, isFinished, needsResume, type Session } from "./history.ts";
import { currentTurn, requireSameSession } from "./unchanged.ts";

export interface ActionsProps {
  session: Session;
  onTried(): void;
}

function ExportButton({ id }: { id: string }): JSX.Element {
  const { api } = useAccount();
  const [state, setState] = useState<{ isBusy?: boolean; error?: unknown }>({});
  async function download(): Promise<void> {
    setState({ isBusy: true });
    try {
      const chunks: BlobPart[] = [];
      for await (const chunk of api.transfers.export(id)) chunks.push(chunk as BlobPart);
      const href = URL.createObjectURL(new Blob(chunks));
      Object.assign(document.createElement("a"), { href, download: `${id}.ndjson` }).click();
      setTimeout(URL.revokeObjectURL, 60_000, href);
      setState({});
    } catch (error) {
      setState({ error });
    }
  }
  return (
    <>
      <button type="button" disabled={state.isBusy} onClick={download}>
        Export
      </button>
      {state.error !== undefined && <ErrorNote error={state.error} />}
    </>
  );
}

export function SessionActions({
  history,
  onTried,
}: {
  history: History;
  onTried(): void;
}): JSX.Element {
  const { session, turn } = history;
  const { api } = useAccount();
  const { sessions } = api;
  const { id, status, runId } = session;
  const isLive = status !== "expired";
  const isTurn = isConversation(history);
  const ifSame = (): Promise<void> => requireSameSession(api, session);
  async function cancel(field: (name: string) => string): Promise<void> {
    if (isTurn) {
      const now = await currentTurn(api, session);
      if (now.turn !== turn?.turn || !now.isOpen)
        throw new Error(`Turn ${turn?.turn} is already over, so nothing was cancelled.`);
    } else await ifSame();
    await sessions.cancel(id, { reason: field("reason") || undefined });
  }
  return (
    <div class="row">
      <Action
        label="Resume"
        tone="primary"
        isHidden={!needsResume(session)}
        onTried={onTried}
        perform={() =>
          ifSame().then(() => sessions.resume(id, { expectedVersion: session.version }))
        }
      >
        <p>Hands the session back to the workers, which go on from where it stopped.</p>
      </Action>
      <Action
        label={isTurn ? "Cancel turn" : "Cancel run"}
        isHidden={isFinished(session) || (isTurn && (!turn?.isOpen || turn.cancelled !== null))}
        onTried={onTried}
        perform={cancel}
      >
        <p>
          {isTurn ? `Ends turn ${turn?.turn}` : "Fails the run"}, and cancels its children. What its
          steps have done stays done.
        </p>
        <label>
          Reason (optional) <input name="reason" />
        </label>
      </Action>
      <Action
        label="Pause"
        isHidden={status !== "active"}
        onTried={onTried}
        perform={(field) =>
          ifSame().then(() => sessions.pause(id, { reason: field("reason") || undefined }))
        }
      >
        <p>
          {session.work
            ? "Steps that are under way finish and are recorded. No new step starts until you resume it."
            : "The worker is refused at its next checkpoint or heartbeat. Running the session again resumes it."}
        </p>
        <label>
          Reason (optional) <input name="reason" />
        </label>
      </Action>
      <Action
        label="Extend TTL"
        isHidden={!isLive}
        onTried={onTried}
        perform={(field) =>
          ifSame().then(() => sessions.update(id, { ttlSeconds: JSON.parse(field("ttl")) }))
        }
      >
        <p>The new lifetime counts from now, and replaces the current one.</p>
        <label>
          Keep it
          <select name="ttl">
            <Lifetimes chosen="30 days" />
          </select>
        </label>
      </Action>
      {isLive && <ExportButton id={id} />}
      <Action
        label="Delete"
        tone="danger"
        onTried={onTried}
        perform={() => sessions.delete(id, { runId }).then(() => navigate(HOME))}
      >
        <p>
          This deletes <strong>{id}</strong> with its{" "}
          {counted(session.checkpointCount, "checkpoint")}, its steps and its events. It cannot be
          undone.
        </p>
      </Action>
    </div>
  );
}

export function CheckpointActions({
  session,
  seq,
  onTried,
}: ActionsProps & { seq: number }): JSX.Element {
  const { api } = useAccount();
  const { sessions } = api;
  const { id, status, version } = session;
  async function rewind(field: (name: string) => string): Promise<void> {
    await requireSameSession(api, session);
    const { checkpoint } = await sessions.rewind(id, {
      seq,
      expectedVersion: version,
      resetSteps: field("reset") !== "",
    });
    setQuery({ at: checkpoint.seq });
  }
  async function fork(field: (name: string) => string): Promise<void> {
    await requireSameSession(api, session);
    navigate(sessionPath((await sessions.fork(id, { seq, id: field("id") || undefined })).id));
  }
  return (
    <>
      <Action label="Fork" onTried={onTried} perform={fork}>
        <p>
          Starts a new session from checkpoint {seq}, with the steps recorded before it. This one is
          left as it is.
        </p>
        <label>
          New session id (optional) <input name="id" />
        </label>
      </Action>
      <Action label="Rewind" isHidden={status === "completed"} onTried={onTried} perform={rewind}>
        <p>
          Makes checkpoint {seq} the latest again, and stops the current worker. No checkpoint is
          erased.
        </p>
        <label class="inline">
          <input type="checkbox" name="reset" /> Forget later step results, so that their effects
          happen again
        </label>
      </Action>
    </>
  );
}
