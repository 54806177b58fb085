import type { JSX } from "preact";
import { useAccount } from "../../account.ts";
import { CheckpointActions } from "../actions.tsx";
import type { Entry } from "../entries/entry.ts";
import type { History } from "../history.ts";
import type { Live } from "../live.ts";
import { CheckpointView } from "./checkpoint.tsx";
import { OutputView } from "./output.tsx";
import { ErrorView, Heading, Pane, Value } from "./parts.tsx";
import { StepView } from "./step.tsx";

interface Props {
  entry: Entry;
  history: History;
  live: Live;
  reload(): void;
}

function titleOf({ kind, name, event, message }: Entry): string {
  if (kind === "event") return `Event ${event?.seq}: ${name}`;
  return kind === "message" ? `Message ${message?.seq}` : name;
}

export function EntryView({ entry, history, live, reload }: Props): JSX.Element {
  const { canWrite } = useAccount();
  const { kind, checkpoint, event, message, explanation } = entry;
  if (checkpoint) {
    const actions = canWrite && (
      <CheckpointActions session={history.session} seq={checkpoint.seq} onTried={reload} />
    );
    return <CheckpointView checkpoint={checkpoint} actions={actions} />;
  }
  if (kind === "live") return <OutputView live={live} />;
  if (kind !== "turn" && kind !== "message" && kind !== "event" && !explanation)
    return <StepView key={entry.id} entry={entry} history={history} />;
  const error = kind === "turn" && event?.data.members().get("error");
  return (
    <>
      <Heading entry={entry} title={titleOf(entry)} />
      <Pane key={entry.id} label="Details">
        {explanation && <p>{explanation}</p>}
        {message && <Value title="Message" value={message.message} />}
        {error && <ErrorView error={error} />}
        {kind !== "turn" && event && <Value title="Data" value={event.data} />}
      </Pane>
    </>
  );
}
