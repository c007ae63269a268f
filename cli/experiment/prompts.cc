#include "cli/experiment/prompts.h"

#include <array>

namespace reprise::cli {
namespace {

// Each topic has a question, a rewording, a longer rewording, and a different question.
constexpr std::array kPrompts = {
    "How do I reset my password?",
    "I forgot my password, how can I set a new one?",
    "I can't sign in because I no longer remember my password. What are the steps to reset it?",
    "How do I turn on two-factor authentication for my account?",

    "What causes the seasons?",
    "Why does the Earth have seasons?",
    "Can you explain why we get summer and winter at different times of the year?",
    "Why is a day on Mars longer than a day on Earth?",

    "Reverse a list in Python.",
    "How can I reverse the order of a Python list?",
    "Show me the idiomatic way to get the elements of a list in reverse order in Python 3.",
    "How do I sort a Python dictionary by its values?",

    "How long should I boil an egg?",
    "How many minutes does a hard-boiled egg take?",
    "I want eggs with a firm yolk for a salad, so how long do they need in boiling water?",
    "What can I use instead of eggs when baking a cake?",

    "What is compound interest?",
    "Explain how compound interest works.",
    "My bank says that the interest on my savings is compounded monthly. What does that mean?",
    "Is it better to pay off a loan early or to invest the money?",

    "What should I see in Kyoto?",
    "What are the best sights to visit in Kyoto?",
    "I have three days in Kyoto next spring. Which temples and neighbourhoods are worth the time?",
    "Is the Japan Rail Pass worth buying for a one-week trip?",

    "How can I sleep better?",
    "Give me some tips for falling asleep faster.",
    "I lie awake for hours most nights and feel tired all day. How do I improve my sleep?",
    "How much coffee is safe to drink in a day?",

    "Why did Rome fall?",
    "What caused the fall of the Roman Empire?",
    "Summarise the main reasons that historians give for the collapse of the Western Roman Empire.",
    "Who was the first Roman emperor, and how did he come to power?",

    "Where is my order?",
    "How can I track the delivery of my order?",
    "I placed an order last week and it still hasn't arrived. Can you tell me where it is?",
    "How do I return an item that arrived damaged?",

    "Write a short resignation letter.",
    "Draft a brief letter resigning from my job.",
    "Help me write a polite letter to my manager saying that I am leaving with two weeks' notice.",
    "How should I ask my manager for a pay rise?",

    "How do I fix a flat bike tyre?",
    "What are the steps to repair a bicycle puncture?",
    "My bicycle's rear tyre went flat on the way to work. How do I patch the inner tube myself?",
    "How often should I oil my bike chain?",

    "What is a neural network?",
    "Explain neural networks in simple terms.",
    "I have no background in maths. Could you describe what a neural network is and how it learns?",
    "What is the difference between supervised and unsupervised learning?",
};

}  // namespace

std::span<const char* const> ExperimentPrompts() { return kPrompts; }

}  // namespace reprise::cli
