"""The steps that follow every reader of a series of wave heights: conversion, flags, and joining."""
