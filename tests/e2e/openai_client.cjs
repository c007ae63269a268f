// Usage: node openai_client.cjs answers|errors|responses BASE_URL KEY
// The checks of test_openai_node.py.
const assert = require("node:assert/strict");
const { OpenAI } = require("openai");

const [name, baseURL, apiKey] = process.argv.slice(2);
const client = new OpenAI({ baseURL, apiKey, maxRetries: 0 });
const completions = client.chat.completions;
const request = {
  model: "gpt-4o-mini",
  messages: [{ role: "user", content: "What is the weather in Paris?" }],
};
const schema = {
  type: "object",
  properties: { city: { type: "string" } },
  required: ["city"],
  additionalProperties: false,
};

const kinds = [
  { fields: {}, read: (message) => message.content },
  {
    fields: {
      tools: [{ type: "function", function: { name: "weather", parameters: schema, strict: true } }],
      tool_choice: "required",
    },
    read: (message) => message.tool_calls[0].function.parsed_arguments.city,
  },
  {
    fields: {
      response_format: { type: "json_schema", json_schema: { name: "w", schema, strict: true } },
    },
    read: (message) => JSON.parse(message.content).city,
  },
];

function complete(body, stream) {
  if (!stream) return completions.parse(body);
  const counted = { ...body, stream_options: { include_usage: true } };
  return completions.stream(counted).finalChatCompletion();
}

async function answers() {
  for (const { fields, read } of kinds) {
    for (const firstStreamed of [false, true]) {
      const body = { ...request, ...fields, user: String(firstStreamed) };
      const miss = await complete(body, firstStreamed);
      assert.ok(read(miss.choices[0].message));
      for (const stream of [false, true]) {
        const hit = await complete(body, stream);
        assert.equal(read(hit.choices[0].message), read(miss.choices[0].message));
        assert.equal(hit.choices[0].finish_reason, miss.choices[0].finish_reason);
        assert.deepEqual(hit.usage, miss.usage);
        assert.notEqual(hit.id, miss.id);
      }
    }
  }
}

async function errors() {
  await assert.rejects(
    completions.create(request),
    (error) => error instanceof OpenAI.RateLimitError && error.headers.get("retry-after") === "7",
  );
  await assert.rejects(complete(request, true), /stopped early/);
  await assert.rejects(completions.create({ ...request, messages: [] }), {
    status: 400,
    param: "messages",
  });
}

// The stream helper checks each event against the items and parts that it has been told of.
async function respond(body, stream) {
  return stream ? client.responses.stream(body).finalResponse() : client.responses.parse(body);
}

async function responses() {
  const substance = (response) =>
    response.output.map((item) => [
      item.type,
      item.call_id,
      item.parsed_arguments,
      item.encrypted_content,
      item.summary,
      item.content?.map((part) => [part.text, part.annotations]),
    ]);
  const tools = [{ type: "function", name: "get_weather", parameters: schema, strict: true }];
  let hit;
  for (const firstStreamed of [false, true]) {
    const body = { model: "gpt-4o-mini", input: "Is it sunny?", tools, user: `${firstStreamed}` };
    const miss = await respond(body, firstStreamed);
    assert.equal(miss.output.at(-1).parsed_arguments.city, "Paris");
    for (const stream of [false, true]) {
      hit = await respond(body, stream);
      assert.deepEqual(substance(hit), substance(miss));
      assert.notEqual(hit.id, miss.id);
    }
  }
  const input = [{ type: "function_call_output", call_id: "call_1", output: "Sunny." }];
  const body = { model: "gpt-4o-mini", input, previous_response_id: hit.id, user: "true" };
  assert.equal((await respond(body, true)).previous_response_id, hit.id);
  assert.equal((await client.responses.retrieve(hit.id)).output_text, "Let me look.");
  await client.responses.delete(hit.id);
  await assert.rejects(client.responses.retrieve(hit.id), OpenAI.NotFoundError);
}

({ answers, errors, responses })[name]().then(() => console.log("passed"));
