import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { useAccount } from "../../account.ts";
import { ChatMessage } from "../../chat/chat.tsx";
import { bytes, counted } from "../../format.ts";
import { setQuery, useAddress } from "../../router.tsx";
import { JsonTree } from "../../ui/json-tree.tsx";
import { Gradually, Time } from "../../ui/parts.tsx";
import { ShowMore } from "../../ui/show-more.tsx";
import { Await } from "../../ui/states.tsx";
import { useLoad } from "../../use-load.ts";
import type { Checkpoint } from "../history.ts";
import { Pane } from "./parts.tsx";

const MESSAGES_AT_A_TIME = 30;
const STEPPING = { delayMs: 50 };
const SIGNS = { add: "+", remove: "−", replace: "~" };

interface Props {
  checkpoint: Checkpoint;
}

function Conversation({ checkpoint: { sessionId, seq, messageCount } }: Props): JSX.Element {
  const { api } = useAccount();
  const [last, setLast] = useState(MESSAGES_AT_A_TIME);
  const loaded = useLoad(
    async (options) => {
      const messages = (
        await api.checkpoints.conversation(sessionId, seq, { last }, options)
      ).elements();
      return { seq, messages, hidden: messageCount - messages.length };
    },
    [seq, last],
    STEPPING,
  );
  const pane = useRef<HTMLElement>(null);
  // A step's news is at the end. Earlier messages, when asked for, leave the view where it is.
  useLayoutEffect(() => pane.current?.scrollTo(0, pane.current.scrollHeight), [loaded.data?.seq]);
  return (
    <Pane label="Conversation" isBusy={!loaded.isCurrent} paneRef={pane}>
      <Await loaded={loaded}>
        {({ messages, hidden }) => (
          <>
            {hidden > 0 && (
              <ShowMore
                label={`Show earlier messages (${hidden})`}
                onClick={() => setLast(last + MESSAGES_AT_A_TIME)}
              />
            )}
            {messages.length === 0 && <p class="muted">This checkpoint has no messages.</p>}
            <ol class="chat">
              {messages.map((value, index) => (
                <ChatMessage key={hidden + index} value={value} number={hidden + index + 1} />
              ))}
            </ol>
          </>
        )}
      </Await>
    </Pane>
  );
}

function State({ checkpoint: { sessionId, seq } }: Props): JSX.Element {
  const { api } = useAccount();
  const loaded = useLoad(
    (options) => api.checkpoints.state(sessionId, seq, {}, options),
    [seq],
    STEPPING,
  );
  return (
    <Pane label="State" isBusy={!loaded.isCurrent}>
      <Await loaded={loaded}>{(state) => <JsonTree value={state} />}</Await>
    </Pane>
  );
}

function Diff({ checkpoint: { sessionId, seq, parentSeq } }: Props): JSX.Element {
  const { api } = useAccount();
  const from = Number(useAddress().searchParams.get("from")) || undefined;
  const loaded = useLoad(
    (options) => api.checkpoints.diff(sessionId, seq, { from }, options),
    [seq, from],
    STEPPING,
  );
  return (
    <Pane label="Diff" isBusy={!loaded.isCurrent}>
      <label class="inline">
        From checkpoint
        <input
          type="number"
          min={1}
          value={from}
          placeholder={String(parentSeq ?? "none")}
          onInput={(event) => setQuery({ from: event.currentTarget.value })}
        />
      </label>
      <Await loaded={loaded}>
        {({ patch }) =>
          patch.length === 0 ? (
            <p class="muted">Nothing changed.</p>
          ) : (
            <Gradually
              items={patch}
              step={30}
              draw={({ op, path, value }, index) => (
                <div key={`${index} ${path}`} class={`change ${op}`}>
                  <code class="strong">
                    {SIGNS[op]} {op} {path}
                  </code>
                  {value && <JsonTree value={value} />}
                </div>
              )}
            />
          )
        }
      </Await>
    </Pane>
  );
}

const TABS = { conversation: Conversation, state: State, diff: Diff };

export function CheckpointView({
  checkpoint,
  actions,
}: Props & { actions: ComponentChildren }): JSX.Element {
  const asked = useAddress().searchParams.get("tab") ?? "";
  const tab = (Object.hasOwn(TABS, asked) ? asked : "conversation") as keyof typeof TABS;
  const Content = TABS[tab];
  const { seq, step, namespace, tags, description, messageCount, sizeBytes, storedBytes } =
    checkpoint;
  const facts = [
    counted(messageCount, "message"),
    bytes(sizeBytes),
    `${bytes(storedBytes)} stored`,
    namespace,
    ...tags,
    description,
  ];
  return (
    <>
      <div class="row between">
        <div>
          <h2>
            Checkpoint {seq}: {step}
          </h2>
          <div class="muted small">
            <Time at={checkpoint.createdAt} /> · {facts.filter(Boolean).join(" · ")}
          </div>
        </div>
        <div class="row">{actions}</div>
      </div>
      <div class="tabs">
        {Object.keys(TABS).map((name) => (
          <button
            key={name}
            type="button"
            aria-pressed={name === tab}
            onClick={() => setQuery({ tab: name })}
          >
            {name.replace(/^./, (letter) => letter.toUpperCase())}
          </button>
        ))}
      </div>
      <Content checkpoint={checkpoint} />
    </>
  );
}
