import { ERROR_STATUS, EXPORT_MEDIA_TYPE, LIMITS, UPLOAD_HEADER } from "@belay/protocol";
import * as z from "zod";
import { version } from "../package.json";
import { type Access, type Route, type TokenUse, takesUpload } from "./route.ts";
import { RESPONSES } from "./schemas/responses.ts";

type Schema = z.core.JSONSchema.BaseSchema;

const SCHEMAS = "#/components/schemas/";

const MEDIA_TYPES: Record<string, string> = { ExportFile: EXPORT_MEDIA_TYPE, StreamData: "*/*" };

const HEADERS = {
  organization: {
    name: "Organization-Id",
    in: "header",
    description: "The tenant, when the key is a service key. With any other key it must match.",
    schema: { type: "string" },
  },
  idempotency: {
    name: "Idempotency-Key",
    in: "header",
    description: "A repeat with the same key, route and body is answered, and not applied again.",
    schema: { type: "string", maxLength: LIMITS.textCharacters },
  },
  tryNumber: {
    name: "Idempotency-Try",
    in: "header",
    description:
      "Which try this is, from 1, when the key is random and serves only this request's retries. It makes a write cheaper.",
    schema: { type: "integer", minimum: 1 },
  },
};

const UPLOAD = {
  name: UPLOAD_HEADER,
  in: "header",
  description: "An upload that holds this request's body, which is then sent empty.",
  schema: { type: "string" },
};

const ACCESS: Record<Access, { note: string; headers: object[]; security: object[] }> = {
  public: { note: "Needs no key.", headers: [], security: [] },
  known: {
    note: "Needs any key.",
    headers: [HEADERS.organization],
    security: [{ apiKey: [] }, { adminKey: [] }],
  },
  read: {
    note: "Needs a read or write key.",
    headers: [HEADERS.organization],
    security: [{ apiKey: [] }],
  },
  write: {
    note: "Needs a write key.",
    headers: Object.values(HEADERS),
    security: [{ apiKey: [] }],
  },
  claim: {
    note: "Needs a write key. A service key with no Organization-Id claims for every tenant.",
    headers: [HEADERS.organization],
    security: [{ apiKey: [] }],
  },
  admin: { note: "Needs the admin key.", headers: [], security: [{ adminKey: [] }] },
};

const USER_SECURITY: Record<TokenUse, object[]> = {
  header: [{ userToken: [] }],
  headerOrQuery: [{ userToken: [] }, { tokenInQuery: [] }],
};

function requestSchema(schema: z.ZodType): Schema {
  const { $schema: _dialect, ...json } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
  });
  return json;
}

function parameters(schema: z.ZodType | undefined, place: "path" | "query"): object[] {
  const { properties = {}, required = [] } = schema ? requestSchema(schema) : {};
  return Object.entries(properties as Record<string, Schema>).map(([name, property]) => {
    const { description, ...type } = property;
    if (name !== "metadata") {
      const isRequired = place === "path" || required.includes(name);
      return { name, in: place, required: isRequired, description, schema: type };
    }
    return {
      name,
      in: place,
      description: "Filters written as `metadata.<key>=<value>`. Each matches literal text.",
      style: "form",
      explode: true,
      schema: { type: "object", patternProperties: { "^metadata\\.": { type: "string" } } },
    };
  });
}

function content(mediaType: string, name: string): object {
  return { [mediaType]: { schema: { $ref: SCHEMAS + name } } };
}

function requestBody({ body, takesFile, takesBytes }: Route): object | undefined {
  if (takesBytes) return { required: false, content: content("*/*", "StreamData") };
  if (takesFile)
    return { required: true, content: content("application/octet-stream", "ExportFile") };
  if (!body) return undefined;
  const schema = requestSchema(body);
  return {
    required: (schema.required ?? []).length > 0,
    content: { "application/json": { schema } },
  };
}

function textHeaders(meanings: Record<string, string> = {}): [name: string, header: object][] {
  return Object.entries(meanings).map(([name, description]) => [
    name,
    { description, schema: { type: "string" } },
  ]);
}

function operation(route: Route, tag: string): object {
  const { note, headers, security } = ACCESS[route.access];
  const answers = route.responses.map(([status, name, description = "Success."]) => [
    status,
    {
      description,
      headers: route.answerHeaders && Object.fromEntries(textHeaders(route.answerHeaders)),
      content: name ? content(MEDIA_TYPES[name] ?? "application/json", name) : undefined,
    },
  ]);
  return {
    operationId: route.operationId,
    summary: route.summary,
    description: route.userTokens ? `${note} A user's token may call it too.` : note,
    tags: [tag],
    security: [...security, ...(route.userTokens ? USER_SECURITY[route.userTokens] : [])],
    parameters: [
      ...parameters(route.params, "path"),
      ...parameters(route.query, "query"),
      ...textHeaders(route.headers).map(([name, header]) => ({ name, in: "header", ...header })),
      ...headers,
      ...(takesUpload(route) ? [UPLOAD] : []),
    ],
    requestBody: requestBody(route),
    responses: {
      ...Object.fromEntries(answers),
      default: { $ref: "#/components/responses/Problem" },
    },
  };
}

function responseSchemas(): Record<string, Schema> {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(RESPONSES)) registry.add(schema, { id });
  const { schemas } = z.toJSONSchema(registry, {
    uri: (id) => SCHEMAS + id,
    // Later releases add fields, so a generated client must not refuse unknown ones.
    override: ({ jsonSchema }) => {
      if (jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  return Object.fromEntries(
    Object.entries(schemas).map(([id, { $schema: _dialect, $id: _uri, ...schema }]) => [
      id,
      schema,
    ]),
  );
}

/** The OpenAPI document, made from the schemas that validate requests. */
export function openApiDocument(groups: Record<string, Route[]>): object {
  const paths: Record<string, object> = {};
  for (const [tag, routes] of Object.entries(groups)) {
    for (const route of routes) {
      paths[route.path] = {
        ...paths[route.path],
        [route.method.toLowerCase()]: operation(route, tag),
      };
    }
  }
  const codes = Object.entries(ERROR_STATUS).map(([code, status]) => `${status} \`${code}\``);
  return {
    openapi: "3.1.0",
    info: {
      title: "Belay",
      version,
      description: "Sessions and checkpoints that let AI agents carry on.",
      license: { name: "MIT", identifier: "MIT" },
    },
    tags: Object.keys(groups).map((name) => ({ name })),
    paths,
    components: {
      schemas: responseSchemas(),
      responses: {
        Problem: {
          description: `A refusal or a failure: ${codes.join(", ")}.`,
          content: content("application/problem+json", "Problem"),
        },
      },
      securitySchemes: {
        apiKey: {
          type: "http",
          scheme: "bearer",
          description: "An organization's key, or a JWT where that is set up.",
        },
        userToken: {
          type: "http",
          scheme: "bearer",
          description: "From POST /v1/tokens, or a JWT with the scope `user`.",
        },
        tokenInQuery: {
          type: "apiKey",
          in: "query",
          name: "token",
          description: "A user's token that is readOnly and names one session, for EventSource.",
        },
        adminKey: { type: "http", scheme: "bearer", description: "The deployment's admin key." },
      },
    },
  };
}
