// Usage: node vercel.cjs responses|chat URL KEY plain|stream|loop PROMPT
// One call with Vercel's AI SDK. Prints the answer's text and the cities that the tool was given.
const { createOpenAI } = require("@ai-sdk/openai");
const { generateText, jsonSchema, stepCountIs, streamText, tool } = require("ai");

const [api, url, apiKey, mode, prompt] = process.argv.slice(2);
const openai = createOpenAI({ baseURL: `${url}/v1`, apiKey });
const model = api === "chat" ? openai.chat("gpt-4o-mini") : openai("gpt-4o-mini");
const cities = [];
const get_weather = tool({
  description: "Get the weather for a city.",
  inputSchema: jsonSchema({
    type: "object",
    properties: { city: { type: "string" } },
    required: ["city"],
  }),
  execute: ({ city }) => {
    cities.push(city);
    return "It is sunny.";
  },
});

async function answer() {
  if (mode === "stream") return streamText({ model, prompt }).text;
  const more = mode === "loop" ? { tools: { get_weather }, stopWhen: stepCountIs(3) } : {};
  return (await generateText({ model, prompt, ...more })).text;
}

answer().then((text) => console.log(JSON.stringify({ text, cities })));
