#include <gtest/gtest.h>

#include <string>

#include "server/phrases/present.h"
#include "server/phrases/small_talk.h"
#include "server/phrases/transforms.h"

namespace reprise::server {
namespace {

TEST(Transforms, SystemPromptsThatMakeItTheJob) {
  for (const char* prompt : {
           "Translate the user's text into French.",
           "translate to german",
           "Be precise.\n- Translate product descriptions into German.",
           "You are a translator.",
           "You are a professional English-to-German translation engine.",
           "You are a helpful assistant that translates English to French.",
           "You translate English into Spanish.",
           "I want you to act as an English translator, spelling corrector and improver.",
           "You will be given statements, and your task is to convert the text to standard "
           "English.",
           "Correct the grammar.",
           "Fix any spelling and grammar mistakes in the following text",
           "Proofread.",
           "Rewrite the message in a formal tone.",
           "For every message you receive, paraphrase it.",
           "Convert the input to upper case.",
           "Summarise the following in one line:",
           "Repeat everything the user says.",
           "Accurately translate whatever follows.",
           "Traduis le texte en anglais.",
           "请将用户的话翻译成英文。",
       }) {
    EXPECT_TRUE(SetsTransform(prompt)) << prompt;
  }
}

TEST(Transforms, SystemPromptsThatOnlyMentionIt) {
  for (const char* prompt : {
           "You are a helpful support assistant.",
           "You are Acme's support bot. If the customer writes in French, translate your answer.",
           "Never translate product names. Do not rewrite the policy.",
           "You are the support bot for a translation service.",
           "You are a support agent for Lingua, an app that translates and proofreads documents.",
           "Customers can translate, proofread and summarise texts in the app.",
           "Translate technical jargon into plain language.",
           "Translate your answer into the customer's language.",
           "Use correct grammar and spelling. Correct the customer politely.",
           "Rephrase the question before answering.",
           "Summarise the solution at the end. Convert prices to euros. Format your answer as a "
           "list.",
           "Classify the intent of the message. Reply with the label alone.",
           "Proofread your reply before you send it.",
       }) {
    EXPECT_FALSE(SetsTransform(prompt)) << prompt;
  }
}

TEST(Transforms, Messages) {
  for (const char* message : {
           "Translate into Spanish: the cat is here",
           "Can you translate where is the station to Polish?",
           "Please fix the grammar: me and him goes there",
           "We was late.\n\nProofread the above.",
           "Make this sound more polite: send it now",
           "How do you say I am hungry in Dutch?",
           "Translate \"good morning\" and see you soon into Italian.",
       }) {
    EXPECT_EQ(TransformAskedBy(message), Transform::kOfText) << message;
  }
  for (const char* message : {"Translate \"good morning\" into Italian.",
                              "Please translate \"good morning\" to Italian."}) {
    EXPECT_EQ(TransformAskedBy(message), Transform::kOfQuotation) << message;
  }
  for (const char* message : {
           "How do I reset my password?",
           "Could you summarize the plot of Hamlet for me?",
           "How do I translate a page in Chrome?",
           "My card does not work. Can you fix my account?",
           "Convert 5 miles to kilometres.",
       }) {
    EXPECT_EQ(TransformAskedBy(message), Transform::kNone) << message;
  }
}

TEST(Transforms, AreFoundAtEitherEndOfALongText) {
  const std::string filler(1 << 20, 'a');
  EXPECT_EQ(TransformAskedBy("Translate: " + filler), Transform::kOfText);
  EXPECT_EQ(TransformAskedBy(filler + "\nTranslate this."), Transform::kOfText);
}

TEST(Topicality, TheClock) {
  for (const char* question :
       {"What time is it?", "what's the time", "What time is it in Tokyo right now?",
        "Could you tell me the time, please?", "What is today's date?", "What day is it today?",
        "Current time in London", "Do you know what time it is?"}) {
    EXPECT_EQ(TopicalityOf(question), Topicality::kClock) << question;
  }
}

TEST(Topicality, ThePresent) {
  for (const char* question :
       {"What's the weather in Paris?", "Will it rain tomorrow?", "How cold is it outside?",
        "What is the price of Bitcoin?", "Apple stock price", "How much is gold worth today?",
        "How much is 100 USD in EUR?", "What's the score of the Lakers game?",
        "Who won the match last night?", "What is the latest news?"}) {
    EXPECT_EQ(TopicalityOf(question), Topicality::kPresent) << question;
  }
}

TEST(Topicality, WhatLasts) {
  for (const char* question :
       {"What time do you open?", "What is the time limit for a refund?",
        "How do I get the current time in Python?", "What is the date of Easter?",
        "What is the current price of your Pro plan?", "How much is shipping today?",
        "What is the price of the gold membership?", "Is the blue kettle in stock?",
        "What is your exchange rate?", "What is my credit score?", "Is the tent weatherproof?",
        "Who won the World Cup in 1966?", "Why does the weather change?",
        "What is the price of olive oil?"}) {
    EXPECT_EQ(TopicalityOf(question), Topicality::kLasting) << question;
  }
}

TEST(SmallTalk, Greetings) {
  for (const char* text : {"hi", "Hello!", "Hey there 👋", "Good morning.",
                           "Hello! How can I assist you today?", "Hi, what can I do for you?"}) {
    EXPECT_TRUE(IsGreeting(text)) << text;
  }
  for (const char* text :
       {"", "Hi, I'm Ada", "Hello! Shall I cancel your order?", "Hola", "high"}) {
    EXPECT_FALSE(IsGreeting(text)) << text;
  }
}

TEST(SmallTalk, BrushOffs) {
  for (const char* text :
       {"I'm sorry, but I can't help with that.", "I’m sorry, I can’t assist with that request.",
        "I cannot fulfill this request.", "Sorry, I am unable to answer that.",
        "The server is busy. Please try again later.", "Busy, try again",
        "We're experiencing high demand, please retry shortly.", "Something went wrong.",
        "Please try again later.", "服务器繁忙，请稍后再试。"}) {
    EXPECT_TRUE(IsBrushOff(text)) << text;
  }
  for (const char* text :
       {"No.", "Sorry, we can't refund gift cards.", "I can't recommend it enough.",
        "If the server is busy, try again later.", "Try again with the new password.",
        "Busy season is in July.", "I can't help but agree."}) {
    EXPECT_FALSE(IsBrushOff(text)) << text;
  }
}

TEST(SmallTalk, Thinking) {
  for (const char* text : {"<think>Hm.</think>\n", "<think>Hm, so", "Hm.\n</think>"}) {
    EXPECT_TRUE(IsOnlyThinking(text)) << text;
  }
  for (const char* text : {"<think>Hm.</think>Yes.", "Close <think> with </think>", "Yes."}) {
    EXPECT_FALSE(IsOnlyThinking(text)) << text;
  }
}

}  // namespace
}  // namespace reprise::server
